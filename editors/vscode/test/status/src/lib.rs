include!(concat!(env!("OUT_DIR"), "/status.rs"));
