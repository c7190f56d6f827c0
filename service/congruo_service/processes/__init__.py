"""Jobs that run in child processes.

Slow arithmetic holds the interpreter's lock, so in a thread it would delay every small job, the
fold and the probes. A process can also be killed, and gives its memory back when it ends. The
worker still reads the sets, and pipes their points to the child.
"""
