//! A 3D set's shells and frames: the twin of `congruo.auto.space`.

pub mod frames;
pub mod ranks;
pub mod recovery;
pub mod rotation;
pub mod shells;
pub mod vectors;
