//! What is particular to small 2D sets: the twin of `congruo.auto.plane`.

mod anchor;
pub mod frames;
mod gaussian;
pub mod rotation;
