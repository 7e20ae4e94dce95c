"""One run, with a node for each defender. The `sim` and `zmq` engines both drive these classes."""
