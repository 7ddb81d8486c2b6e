#![no_main]

mod harness;

// Random code must not run. A folder is no program, so each input stops once it is compiled.
libfuzzer_sys::fuzz_target!(
    init: assert_eq!(std::env::var("MIST_PYTHON").as_deref(), Ok("/"), "set MIST_PYTHON=/"),
    |bytes: &[u8]| harness::template("main.vtl", bytes)
);
