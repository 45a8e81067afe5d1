//! Scenario tables in `.xlsx` and `.ods` files, which are known by their content.

use std::io::{Cursor, Write};

use scuts_model::Model;
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::{csv_model, edit};

const TABLE: &str = "name,probability,demand,yield\ncalm,0.625,1.234,2\n\"pe\"\"ak\",0.375,30,30\n";

type Parts = Vec<(&'static str, String)>;

pub fn archive<'a>(parts: impl Iterator<Item = (&'a str, impl AsRef<[u8]>)>) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        writer
            .start_file(name, SimpleFileOptions::default())
            .unwrap();
        writer.write_all(content.as_ref()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// A sheet of notes, and then the table from cell B3 on, under a title.
pub fn xlsx() -> Parts {
    let text = |cell: &str, text: &str| {
        format!(r#"<c r="{cell}" t="inlineStr"><is><t>{text}</t></is></c>"#)
    };
    let sheet = |rows: String| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    let header = [
        ("B3", "Scenario"),
        ("C3", "Probability"),
        ("D3", "Demand"),
        ("E3", "Yield"),
    ];
    let rows = format!(
        r#"<row r="1">{}</row><row r="3">{}</row>
        <row r="4"><c r="B4" t="s"><v>0</v></c><c r="C4"><v>0.625</v></c><c r="D4"><v>1.234</v></c><c r="E4"><v>2</v></c></row>
        <row r="5">{}<c r="C5"><f>1-C4</f><v>0.375</v></c><c r="D5"><v>30</v></c>{}</row>"#,
        text("A1", "Plan"),
        header.map(|(cell, name)| text(cell, name)).concat(),
        text("B5", "pe&quot;ak"),
        text("E5", " 30"),
    );
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id: u8, kind: String, target: &str| {
        format!(r#"<Relationship Id="rId{id}" Type="{kind}" Target="{target}"/>"#)
    };
    let links = [1, 2].map(|id| {
        link(
            id,
            format!("{kind}/worksheet"),
            &format!("worksheets/sheet{id}.xml"),
        )
    });
    vec![
        (
            "_rels/.rels",
            format!(
                "<Relationships>{}</Relationships>",
                link(1, format!("{kind}/officeDocument"), "xl/workbook.xml")
            ),
        ),
        (
            "xl/_rels/workbook.xml.rels",
            format!("<Relationships>{}</Relationships>", links.concat()),
        ),
        (
            "xl/workbook.xml",
            format!(
                r#"<workbook xmlns:r="{kind}"><sheets>
            <sheet name="Notes" sheetId="1" r:id="rId1"/><sheet name="Data" sheetId="2" r:id="rId2"/></sheets></workbook>"#
            ),
        ),
        (
            "xl/sharedStrings.xml",
            r#"<sst uniqueCount="1"><si><t>calm</t></si></sst>"#.into(),
        ),
        (
            "xl/worksheets/sheet1.xml",
            sheet(format!(r#"<row r="1">{}</row>"#, text("A1", "Demand"))),
        ),
        ("xl/worksheets/sheet2.xml", sheet(rows)),
    ]
}

/// The table, with the empty rest of the sheet that LibreOffice writes.
pub fn ods() -> Parts {
    let text = |text: &str| {
        format!(
            r#"<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>"#
        )
    };
    let number = |value: f64, count: u8| {
        format!(
            r#"<table:table-cell table:number-columns-repeated="{count}" office:value-type="float" office:value="{value}"/>"#
        )
    };
    let rows = [
        ["name", "probability", "demand", "yield"]
            .map(text)
            .concat(),
        text("calm") + &number(0.625, 1) + &number(1.234, 1) + &number(2.0, 1),
        text("pe&quot;ak") + &number(0.375, 1) + &number(30.0, 2),
    ];
    let content = format!(
        r#"<office:document-content><office:body><office:spreadsheet><table:table table:name="Data">{}
        <table:table-row table:number-rows-repeated="1048573"><table:table-cell table:number-columns-repeated="1024"/></table:table-row>
        </table:table></office:spreadsheet></office:body></office:document-content>"#,
        rows.map(|cells| format!("<table:table-row>{cells}</table:table-row>"))
            .concat()
    );
    vec![
        (
            "mimetype",
            "application/vnd.oasis.opendocument.spreadsheet".into(),
        ),
        (
            "META-INF/manifest.xml",
            "<manifest:manifest></manifest:manifest>".into(),
        ),
        ("content.xml", content),
    ]
}

/// Reads the workbook with `from` replaced in the part that has it.
fn read(parts: Parts, from: &str, to: &str) -> Result<Model, String> {
    let part = parts.iter().position(|part| part.1.contains(from)).unwrap();
    let edited = |(index, (name, xml)): (usize, (_, String))| {
        (
            name,
            if index == part {
                edit(&xml, from, to)
            } else {
                xml
            },
        )
    };
    csv_model(archive(parts.into_iter().enumerate().map(edited)))
}

#[test]
fn a_workbook_reads_as_its_csv_does() {
    for parts in [xlsx(), ods()] {
        assert_eq!(read(parts, "", "").unwrap(), csv_model(TABLE).unwrap());
    }
}

#[test]
fn a_second_sheet_that_fits_draws_a_warning() {
    let model = read(xlsx(), "sheet1.xml", "sheet2.xml").unwrap();
    assert!(model.warnings()[0].contains(r#"sheet "Notes" is read, and not "Data""#));
}

#[test]
fn a_fault_names_its_sheet_and_row() {
    for (from, to, expected) in [
        (
            r#"<c r="D5"><v>30</v>"#,
            r#"<c r="D5" t="e"><v>#DIV/0!</v>"#,
            r##"t.csv:5: in sheet "Data", "#DIV/0!" in column "demand""##,
        ),
        (
            "<v>0.375</v>",
            "",
            r#"t.csv:5: in sheet "Data", the cell in column "Probability" "#,
        ),
        ("> 30<", ">30,5<", "needs a decimal comma"),
    ] {
        let error = read(xlsx(), from, to).unwrap_err();
        assert!(
            error.to_lowercase().contains(&expected.to_lowercase()),
            "{error}"
        );
    }
}

#[test]
fn a_small_workbook_cannot_ask_for_much_memory_or_time() {
    let filled = r#""1024" office:value-type="float" office:value="1"/>"#;
    for (parts, from, to, expected) in [
        (
            xlsx(),
            r#"Count="1""#,
            r#"Count="99999999999""#,
            "more strings than it holds",
        ),
        (
            xlsx(),
            "Plan",
            &" ".repeat(8 << 20),
            "expands past the limit",
        ),
        (xlsx(), r#""A1""#, r#""A9999999""#, "too many rows"),
        (
            ods(),
            r#""1024"/>"#,
            filled,
            "the sheets span 1073741824 cells",
        ),
        (
            xlsx(),
            r#""A1""#,
            r#""AAAAAAAAA1""#,
            "is no cell of a sheet",
        ),
        (
            ods(),
            "</table:table></office:spreadsheet></office:body></office:document-content>",
            "",
            "cut short",
        ),
        (
            ods(),
            "calm",
            r#"<text:s text:c="2000000000"/>"#,
            "expands past the limit",
        ),
    ] {
        let error = read(parts, from, to).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}
