//! Signs small 2D sets whole: the twin of `congruo.auto.plane`, which explains the method.
//!
//! `None` anywhere means that the set, or the pair, is left to the twin.

mod anchor;
mod gaussian;
pub mod motion;
pub mod placement;
