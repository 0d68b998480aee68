from command_line import blockwerk
