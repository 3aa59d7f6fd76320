"""The loop: requests go to primitives or to IBM's service, within a budget and into a journal."""
