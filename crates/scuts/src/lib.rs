//! A solver for two-stage stochastic and distributionally robust p-order conic mixed-integer programs.
