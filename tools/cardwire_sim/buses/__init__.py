"""What lies between a driver and a module: wires, and each platform's bus classes."""
