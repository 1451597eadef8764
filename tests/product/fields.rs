//! Data from files, and values set on the command line.
