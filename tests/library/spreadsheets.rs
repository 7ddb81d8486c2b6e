//! Reading `.xlsx` and `.ods` files as data.

#![cfg(all(feature = "jinja", feature = "spreadsheets"))]

use crate::support::{data_entry, error, last_diagnostic, loaded_json};
use serde_json::json;
use std::io::{Cursor, Write};

fn zipped(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Builds a workbook whose only sheet has `cells`. A cell with `s="1"` is formatted as a date.
fn xlsx(cells: &str) -> Vec<u8> {
    xlsx_with_sheet(&format!("<sheetData><row>{cells}</row></sheetData>"))
}

fn xlsx_with_sheet(sheet: &str) -> Vec<u8> {
    let relation = |kind: &str, target: &str| {
        let kind =
            format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(
            r#"<Relationships><Relationship Id="r" Type="{kind}" Target="{target}"/></Relationships>"#
        )
    };
    zipped(&[
        ("_rels/.rels", &relation("officeDocument", "xl/workbook.xml")),
        (
            "xl/workbook.xml",
            r#"<workbook><sheets><sheet name="Pins" r:id="r"/></sheets></workbook>"#,
        ),
        ("xl/_rels/workbook.xml.rels", &relation("worksheet", "worksheets/s.xml")),
        (
            "xl/styles.xml",
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>"#,
        ),
        ("xl/worksheets/s.xml", &format!("<worksheet>{sheet}</worksheet>")),
    ])
}

fn ods(rows: &str) -> Vec<u8> {
    zipped(&[
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest:manifest/>"),
        ("content.xml", &format!(r#"<table:table table:name="s">{rows}</table:table>"#)),
    ])
}

#[test]
fn cells_are_what_a_person_sees() {
    let cells = r#"<c r="B2"><v>7</v></c><c r="C2"><f>0.1+0.2</f><v>0.30000000000000004</v></c>
        <c r="D2" s="1"><v>45413</v></c><c r="E2" s="1"><v>45413.5</v></c><c r="F2" s="1"><v>0.25</v></c>
        <c r="H2" t="b"><v>1</v></c>"#;
    let row = loaded_json(&data_entry("t.xlsx", xlsx(cells), json!({"columns": "all..."})));
    assert_eq!(
        row[0]["all"],
        json!(["7", "0.3", "2024-05-01", "2024-05-01T12:00:00", "06:00:00", "", "TRUE"])
    );
    let time = r#"<table:table-row><table:table-cell office:value-type="time" office:time-value="PT06H05M00S"/></table:table-row>"#;
    assert_eq!(
        loaded_json(&data_entry("t.ods", ods(time), json!({"columns": "t"}))),
        json!([{"t": "06:05:00"}])
    );
}

#[test]
fn a_location_is_a_row_and_a_column() {
    let cells = r#"<c r="B2" t="str"><v>long name</v></c><c r="C2" t="str"><v>n</v></c><c r="C5" t="str"><v>x</v></c>"#;
    assert_eq!(
        error(&data_entry("t.xlsx", xlsx(cells), json!({"numbers": "n"}))),
        "t.xlsx:5:3: `x` in the column `n` is not a number"
    );
    let failure = data_entry("t.xlsx", xlsx(cells), json!({"numbers": "n"})).render("main");
    let message = failure.unwrap_err().to_string();
    assert!(message.contains("--> t.xlsx:5:3 (sheet `Pins`, cell C5)\n"), "{message}");
    assert_eq!(
        error(&data_entry("t.xlsx", xlsx(cells), json!({"sheet": "Pin"}))),
        "`t.xlsx` has no sheet `Pin`"
    );
    let uncomputed = format!(r#"{cells}<c r="B6"><f>1+1</f></c>"#);
    assert!(
        last_diagnostic(&data_entry("t.xlsx", xlsx(&uncomputed), json!({})))
            .starts_with("t.xlsx:6:2: this formula")
    );
}

#[test]
fn a_far_away_cell_and_a_zip_bomb_are_refused() {
    let corner = r#"<c r="A1" t="str"><v>a</v></c><c r="XFD1048576"><v>1</v></c>"#;
    assert_eq!(
        error(&data_entry("t.xlsx", xlsx(corner), json!({}))),
        "t.xlsx:1048576:16384: this row has 16384 cells, but the header names 1"
    );
    let padded =
        data_entry("t.xlsx", xlsx(&" ".repeat(100_000)), json!({})).limit("input-bytes", 50_000);
    assert!(error(&padded).contains("too large when it is unpacked"));
    let repeated = r#"<table:table-row table:number-rows-repeated="9000"><table:table-cell
        table:number-columns-repeated="9000" office:value-type="float" office:value="1"/></table:table-row>"#;
    assert!(error(&data_entry("t.ods", ods(repeated), json!({}))).contains("`input-bytes`"));
}

#[test]
fn a_formulas_error_gets_a_warning() {
    let cells = r#"<c r="A1" t="str"><v>n</v></c><c r="A2" t="e"><f>1/0</f><v>#DIV/0!</v></c>"#;
    let warning = last_diagnostic(&data_entry("t.xlsx", xlsx(cells), json!({})));
    assert!(warning.starts_with("t.xlsx:2:1: this cell holds a formula's error"), "{warning}");
}

#[test]
fn a_merged_range_of_an_xlsx_file_is_filled_on_request() {
    let workbook = xlsx_with_sheet(
        r#"<sheetData><row><c r="A1"><v>1</v></c><c r="B1"><v>2</v></c><c r="B2"><v>3</v></c></row>
        </sheetData><mergeCells><mergeCell ref="A1:A2"/></mergeCells>"#,
    );
    let read = |keys| data_entry("t.xlsx", &workbook, keys);
    for (merged, cell) in [("fill", "1"), ("first", "")] {
        let rows = loaded_json(&read(json!({"columns": ["a", "b"], "merged": merged})));
        assert_eq!(rows, json!([{"a": "1", "b": "2"}, {"a": cell, "b": "3"}]));
    }
    let warning = last_diagnostic(&read(json!({"columns": ["a", "b"]})));
    assert!(warning.starts_with("t.xlsx:1:1: this cell is merged"), "{warning}");
}
