//! The `scuts` binary, driven as a user drives it.

mod ambiguity;
mod cases;
mod check;
mod decide;
mod duals;
mod explain;
mod export;
mod generate;
mod harness;
mod library;
mod limits;
mod magnitudes;
mod outputs;
mod public;
mod reproduce;
mod routes;
mod smps;
mod solve;
mod trace;
