//! The formulation against enumeration and hand calculation.

mod build;
mod enumeration;
mod random;
mod structures;
