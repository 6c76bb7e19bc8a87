"""One node of a network as a process: its ports, and the jobs of tx, relay, rx and mix."""
