//! The `scuts` binary, driven as a user drives it.

mod ambiguity;
mod cases;
mod check;
mod decide;
mod export;
mod generate;
mod harness;
mod limits;
mod magnitudes;
mod public;
mod reproduce;
mod routes;
mod smps;
mod solve;
mod trace;
