"""`sdt play`: a page on loopback for trying specs. Its routes and their JSON are internal.

`server` guards the requests and serves `static/`. A *question* is a request about the spec and the input that the page
holds (`payloads`). `answers`, `stepper` and `tree_panel` work out the answer, in a process that the server can kill
(`worker`), and read only the files that the `catalog` allows. The stepper learns what a reduction did from `watching`.
"""
