"""A side of a diff that is on another machine, as docs/format/remote-diff.md specifies it.

Every decision is made at the near end, by the steps of a local diff. The far end only opens the
table, and makes the passes over it that those steps ask for.
"""
