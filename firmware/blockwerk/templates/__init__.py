"""The stations that `new` starts from, and the writing of a new installation's folder."""
