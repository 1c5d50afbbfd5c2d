"""The files that we write and read.

`snapshots` saves runs and loads them. `user_tables` reads the tables that users hand us. `columns` declares
the CSV files of snapshots and sweeps, and `tables` turns rows into the bytes of a CSV file. `readme` lays out
the README.txt that explains a folder.
"""
