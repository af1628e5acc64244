OFF = 0
