using System.IO.Compression;
using System.Text;
using CsCheck;
using Equilibria.Data;
using Equilibria.Tests.Support;
using Xunit;
using static Equilibria.Tests.Support.Solving;

namespace Equilibria.Tests.Core.Data;

public class TableTests
{
    private const string Clean = "name,price,count\nZoë,1234.5,3\nBo,-0.25,4\n";

    [Theory]
    [InlineData(Clean)]
    [InlineData("name;price;count\r\nZoë;1.234,5;3\r\nBo;−0,25;4")]
    [InlineData("name\tprice\tcount\rZoë\t1 234,5\t3\rBo\t-0,25\t4\r")]
    [InlineData("name   price  count\n Zoë  1234.5      3\n  Bo   -0.25      4\n")]
    [InlineData("\"name\",\"price\",\"count\"\n\"Zoë\",\"1,234.50\",\"3\"\n\"Bo\",\"(0.25)\",\"4\"\n")]
    [InlineData("Prices, as of May\n# exported\n\n NAME , Price ,Count,\nZoë, 1.2345e3 ,3,\n,,,\nBo,-25%,4,\n\n")]
    [InlineData("sep=;\nPrice list;;\nname;price;count\nZoë;$1,234.50;3\nBo;-.25;+4\n")]
    [InlineData("```csv\nname,price,count\nZoe\u0308,１２３４．５,3\nBo,-0.25,4\n```\n")]
    [InlineData(",name,price,count\n,Zoë,1234.5,3\n,Bo,-0.25,4\n")]
    public void FilesAsPeopleSaveThemReadTheSame(string text) => AssertClean(Encoding.UTF8.GetBytes(text));

    [Theory]
    [InlineData(65001, true)]
    [InlineData(1200, true)]
    [InlineData(1200, false)]
    [InlineData(1201, true)]
    [InlineData(12000, true)]
    [InlineData(28591, false)]
    public void EncodingsAreDetected(int codePage, bool mark) =>
        AssertClean([
            .. mark ? Encoding.GetEncoding(codePage).GetPreamble() : [],
            .. Encoding.GetEncoding(codePage).GetBytes(Clean),
        ]);

    [Fact]
    public void AStrayByteIsRead() => Assert.Equal("éè ë", TextDecoder.Decode([.. "éè "u8, 0xEB], "t.csv"));

    [Fact]
    public void AnUnnamedCodePageIsRefused()
    {
        var error = Refusal(() => TextDecoder.Decode([.. "a\n"u8, 0xD0, 0xE0, 0xEF, 0xE8, 0xF0], "t.csv"));
        Assert.Contains("t.csv:2: this text is in a legacy code page", error.Message);
    }

    [Theory]
    [InlineData("about 1,-0.5,9\n0,1,2\n3,4,5\n")]
    [InlineData(",-0.5,9\n0,1,2\n-3,4,5\n")]
    public void ASlipInAGridsFirstCellDropsNoRow(string text) =>
        Assert.Equal(1, Refusal(() => Grid.From(Parse(text, Header.Optional), allowInfinity: false)).Line);

    [Fact]
    public void GzipIsUnpacked()
    {
        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionMode.Compress))
        {
            gzip.Write(Encoding.UTF8.GetBytes(Clean));
        }

        AssertClean(packed.ToArray());
    }

    [Fact]
    public void WorkbooksAreRead()
    {
        const string Main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
        const string Links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        var parts = new Dictionary<string, string>
        {
            ["xl/workbook.xml"] = $"""
                <workbook xmlns="{Main}" xmlns:r="{Links}">
                  <sheets><sheet name="A" sheetId="1" r:id="r1"/></sheets>
                </workbook>
                """,
            ["xl/_rels/workbook.xml.rels"] = $"""
                <Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
                  <Relationship Id="r1" Type="{Links}/worksheet" Target="worksheets/sheet1.xml"/>
                </Relationships>
                """,
            ["xl/worksheets/sheet1.xml"] = $"""
                <worksheet xmlns="{Main}">
                  <sheetData>{string.Concat(Clean.Trim().Split('\n').Select(Row))}</sheetData>
                </worksheet>
                """,
        };
        using var bytes = new MemoryStream();
        using (var zip = new ZipArchive(bytes, ZipArchiveMode.Create))
        {
            foreach (var (name, xml) in parts)
            {
                using var writer = new StreamWriter(zip.CreateEntry(name).Open());
                writer.Write(xml);
            }
        }

        AssertClean(bytes.ToArray());

        static string Row(string line) => $"<row>{string.Concat(line.Split(',').Select(Cell))}</row>";

        static string Cell(string text) =>
            char.IsLetter(text[0]) ? $"<c t=\"inlineStr\"><is><t>{text}</t></is></c>" : $"<c><v>{text}</v></c>";
    }

    [Theory]
    [InlineData("a,price\n1,2\n3\n", 3, "1 cells")]
    [InlineData("a,price\n1,2\n3,4,5\n", 3, "needs quotes")]
    [InlineData("a,price\n1,2\n3,N/A\n", 3, "missing")]
    [InlineData("a,price\n1,2\n3,4x\n5,6\n", 3, "'4x' is not a number")]
    [InlineData("a;price\n1;1,234\n3;4\n", 2, "decimal mark or a thousands separator")]
    [InlineData("a;price\n1;1,5\n2;2,5\n3;4.5\n", 4, "decimal mark")]
    [InlineData("a,price\n\"1,2\n3,4\n", 2, "never closed")]
    [InlineData("a,price\nx,2\ny,3\nTotal,5\n", 4, "row of totals")]
    [InlineData("a,price\n1,inf\n", 2, "infinite")]
    public void WhatWouldBeAGuessIsAnError(string text, int line, string cause)
    {
        var error = Refusal(() => Parse(text, Header.Required).Numbers(1));
        Assert.Contains(cause, error.Cause);
        Assert.Equal(line, error.Line);
    }

    [Theory]
    [InlineData("Wind speed\n1,5\n2\n", "Wind speed", 1.5)]
    [InlineData("# wind\n1.5\n2\n", "wind", 1.5)]
    [InlineData("wind\n1.5\n2\n", "wind", 1.5)]
    public void OneColumnIsOneColumn(string text, string name, double first)
    {
        var table = Parse(text, Header.Required);
        Assert.Equal([first, 2], table.Numbers(Headings.Find(table.Names, name, "")));
    }

    [Fact]
    public void AnyTextEndsInATableOrAnError()
    {
        var pieces = Gen.OneOf("1|2,5|3.5|a|,|;|\t| |\n|\n|\r|\"|#|NA|-|é|sep=".Split('|'));
        ForAll(
            Gen.Select(pieces.Array[0, 25].Select(string.Concat), Gen.OneOf(Header.Required, Header.Optional)),
            4000,
            input =>
            {
                var (text, header) = input;
                var error = Record.Exception(() => Grid.From(Parse(text, header), allowInfinity: false));
                Assert.True(error is null or InputException { File: "t.csv" }, $"{error}\n{text}");
            }
        );
    }

    private static Table Parse(string text, Header header) =>
        Table.Parse(Encoding.UTF8.GetBytes(text), "t.csv", header);

    private static void AssertClean(byte[] bytes)
    {
        using var scratch = new Scratch();
        var table = Table.Load(FileSource.Disk, scratch.Write("t.csv", bytes), Header.Optional);
        Assert.Equal([1234.5, -0.25], table.Numbers(Headings.Find(table.Names, "price", "")));
        Assert.Equal([3, 4], table.Numbers(Headings.Find(table.Names, "count", "")));
        Assert.Equal("Zoë", table.Text(0, 0).ToString());
    }
}
