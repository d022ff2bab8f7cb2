"""`sdt play`: a page on loopback for trying specs. Its routes and their JSON are internal.

`server` guards the requests and serves `static/`. All work on a request's texts is done by `answers`, in a process
that a `worker` can kill.
"""
