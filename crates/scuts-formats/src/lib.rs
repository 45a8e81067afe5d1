//! The file readers and writers of the scuts solver.
