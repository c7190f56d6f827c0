//! Congruo's hot loops. Each has a "twin": Python code that does the same job, and is the reference.
//! This crate gives the same bytes for the input that it takes, and leaves the rest to the twin.

#![forbid(unsafe_code)]

mod array;
mod backlog;
mod big;
mod block;
mod cores;
mod escapes;
mod field;
mod fingerprint;
mod heights;
mod json;
mod kept;
mod lines;
mod modular;
mod moments;
mod motion;
mod number;
mod numeral;
mod parse;
mod piece;
mod placement;
mod plane;
mod py;
mod row;
mod rows;
mod runs;
mod space;
mod sums;
mod table;
mod tally;
mod tile;
mod varints;
