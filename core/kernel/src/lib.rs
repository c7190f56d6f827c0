//! Congruo's hot loops. The Python twin in `congruo.sketch` is the reference: this crate gives the
//! same bytes for the input that it takes, and hands everything else back.

#![forbid(unsafe_code)]

mod array;
mod backlog;
mod block;
mod cores;
mod field;
mod fingerprint;
mod heights;
mod kept;
mod lines;
mod modular;
mod moments;
mod number;
mod parse;
mod piece;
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
