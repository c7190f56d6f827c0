//! Congruo's hot loops. The Python twin in `congruo.sketch` is the reference: this crate gives the
//! same bytes for the input that it takes, and hands everything else back.

mod backlog;
mod block;
mod field;
mod fingerprint;
mod heights;
mod modular;
mod moments;
mod number;
mod parse;
mod piece;
mod py;
mod row;
mod sums;
mod table;
mod tile;
