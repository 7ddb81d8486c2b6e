#![no_main]

mod harness;

// The first byte of the input selects a data format and its non-default options.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [choice, content @ ..] = bytes else { return };
    let entries = [
        serde_json::json!({"format": "outline", "comment": "#", "trailing-comments": true}),
        serde_json::json!({"format": "lines", "trim": false, "invalid-bytes": "replace"}),
        serde_json::json!({"format": "xml", "mixed": true, "prefixes": true}),
        serde_json::json!({"format": "json", "duplicate-keys": "last"}),
        serde_json::json!({"format": "toml", "duplicate-keys": "last"}),
        serde_json::json!({"format": "yaml", "duplicate-keys": "last"}),
        serde_json::json!({"format": "rust", "constants": true}),
    ];
    let mut entry = entries[usize::from(*choice) % entries.len()].clone();
    entry["path"] = "d".into();
    harness::data_with_options("d", &entry, content);
});
