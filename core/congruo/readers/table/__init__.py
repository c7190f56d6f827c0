"""Tables. The first rows settle a layout, and every later row must keep to it or is a fault."""
