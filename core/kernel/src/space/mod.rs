//! The passes that find a 3D set's shells: the twins of those in `congruo.auto.space`.

pub mod ranks;
pub mod recovery;
pub mod shells;
