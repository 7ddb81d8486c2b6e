//! Any file either is refused and stays as it is, or changes in one stretch, once.

#![no_main]

use std::fs;

libfuzzer_sys::fuzz_target!(|host: &[u8]| {
    let folder = std::env::temp_dir().join(format!("mist-fuzz-{}", std::process::id()));
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("mist.toml"), "[groups.r]\ninline.r = 'new'\ninto = 'host'").unwrap();
    fs::write(folder.join("host"), host).unwrap();
    let builder = mist_build::Builder::new().manifest(folder.join("mist.toml")).out_dir(&folder);
    let outcome = builder.clone().generate();
    let after = fs::read(folder.join("host")).unwrap();
    if outcome.is_err() {
        return assert_eq!(after, host);
    }
    // Between the common start and end there is nothing but the new text.
    let start = host.iter().zip(&after).take_while(|(a, b)| a == b).count();
    let end =
        host.iter().rev().zip(after[start..].iter().rev()).take_while(|(a, b)| a == b).count();
    let changed = &after[start..after.len() - end];
    assert!(changed.iter().all(|byte| b"new \t\r\n\0".contains(byte)));
    builder.generate().unwrap();
    assert_eq!(fs::read(folder.join("host")).unwrap(), after);
});
