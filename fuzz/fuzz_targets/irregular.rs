#![no_main]

mod harness;

// The first byte chooses the format and its keys.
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
    harness::entry("d", &entry, content);
});
