#![no_main]

mod harness;

// Random Python code must never run. `MIST_PYTHON=/` names a directory, which cannot be executed,
// so each input stops after it has been compiled.
libfuzzer_sys::fuzz_target!(
    init: assert_eq!(std::env::var("MIST_PYTHON").as_deref(), Ok("/"), "set MIST_PYTHON=/"),
    |bytes: &[u8]| harness::template("main.vtl", bytes)
);
