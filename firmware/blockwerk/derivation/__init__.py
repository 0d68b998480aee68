"""Works out a station's locking from its track plan, and writes it into the station file."""
