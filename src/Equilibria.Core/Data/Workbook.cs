using System.Globalization;
using System.Text;
using ExcelDataReader;
using static System.FormattableString;

namespace Equilibria.Data;

/// <summary>Reads the one sheet of an Excel workbook that holds data.</summary>
internal static class Workbook
{
    private const int MostCells = 50_000_000;

    public static Sheet Read(byte[] bytes, string path)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        try
        {
            using var reader = ExcelReaderFactory.CreateReader(new MemoryStream(bytes));
            var sheets = new List<(string Name, Sheet Cells)>();
            do
            {
                var sheet = ReadSheet(reader, path);
                bool isVisibleTable = sheet.Rows > 1 && reader.VisibleState != "hidden";
                bool isOneRowOfData = sheet.Rows == 1 && sheet.Filled(0) > 1;
                if (isVisibleTable || isOneRowOfData)
                {
                    sheets.Add((reader.Name, sheet));
                }
            } while (reader.NextResult());
            if (sheets.Count > 1)
            {
                string names = Spelling.List(sheets.ConvertAll(sheet => sheet.Name));
                throw new InputException(
                    path,
                    $"several sheets hold data ({names}); save the one that you mean as a file of its own"
                );
            }

            return sheets.Count == 1 ? sheets[0].Cells : new Sheet("");
        }
        catch (Exception error) when (error is not (InputException or OutOfMemoryException))
        {
            throw new InputException(path, $"this is not a readable Excel workbook ({error.Message})");
        }
    }

    private static string CellText(object? value) =>
        value switch
        {
            DateTime date when date.TimeOfDay == TimeSpan.Zero => date.ToString(
                "yyyy-MM-dd",
                CultureInfo.InvariantCulture
            ),
            DateTime time => time.ToString("s", CultureInfo.InvariantCulture),
            _ => Convert.ToString(value, CultureInfo.InvariantCulture) ?? "",
        };

    private static Sheet ReadSheet(IExcelDataReader reader, string path)
    {
        if ((long)reader.RowCount * reader.FieldCount > MostCells)
        {
            throw new InputException(path, Invariant($"a sheet has more than the limit of {MostCells:N0} cells"));
        }

        var sheet = new Sheet("");
        for (int line = 1; reader.Read(); line++)
        {
            for (int column = 0; column < reader.FieldCount; column++)
            {
                sheet.Add(CellText(reader.GetValue(column)));
            }

            sheet.EndRow(line);
        }

        return sheet;
    }
}
