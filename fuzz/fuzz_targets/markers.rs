//! Fuzzes writing into the marked region of an existing file. The file must either be rejected and
//! left unchanged, or change in one contiguous range. A second run must change nothing.

#![no_main]

use std::fs;

libfuzzer_sys::fuzz_target!(|host: &[u8]| {
    let dir = std::env::temp_dir().join(format!("mist-fuzz-{}", std::process::id()));
    let _ = fs::remove_dir_all(&dir);
    fs::create_dir_all(&dir).unwrap();
    fs::write(dir.join("mist.toml"), "[groups.r]\ninline.r = 'new'\ninto = 'host'").unwrap();
    fs::write(dir.join("host"), host).unwrap();
    let builder = mist_build::Builder::new().manifest(dir.join("mist.toml")).out_dir(&dir);
    let result = builder.clone().generate();
    let after = fs::read(dir.join("host")).unwrap();
    if result.is_err() {
        return assert_eq!(after, host);
    }
    // Only the generated text may lie between the unchanged prefix and the unchanged suffix.
    let start = host.iter().zip(&after).take_while(|(a, b)| a == b).count();
    let end =
        host.iter().rev().zip(after[start..].iter().rev()).take_while(|(a, b)| a == b).count();
    let changed = &after[start..after.len() - end];
    assert!(changed.iter().all(|byte| b"new \t\r\n\0".contains(byte)));
    builder.generate().unwrap();
    assert_eq!(fs::read(dir.join("host")).unwrap(), after);
});
