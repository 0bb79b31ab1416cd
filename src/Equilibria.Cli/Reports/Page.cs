using System.Net;
using static System.FormattableString;

namespace Equilibria.Cli.Reports;

/// <summary>
/// One self-contained HTML page, with no scripts and nothing to fetch. All text is escaped here, so a user's names stay
/// text.
/// </summary>
internal sealed class Page : IDisposable
{
    private const string Style = """
        body { font: 15px/1.5 system-ui, sans-serif; color: #1d2433; max-width: 1120px; margin: 2em auto;
          padding: 0 1em; overflow-wrap: anywhere }
        h1 { font-size: 1.6em; margin-bottom: .2em }
        h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #d8dce4 }
        .note { color: #586074 }
        .warning { background: #fff4dc; border-left: 4px solid #e0a020; padding: .5em .8em }
        .scroll { overflow-x: auto; max-width: 100% }
        table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .6em 0 }
        th, td { padding: .2em .8em; text-align: right; white-space: nowrap; border-bottom: 1px solid #eceef3 }
        .text { text-align: left }
        figure { display: inline-block; vertical-align: top; margin: .6em 1em .6em 0; width: 530px; max-width: 100% }
        figcaption { font-weight: 600 }
        svg { width: 100%; height: auto }
        .key { font-size: .85em; margin-right: 1em; display: inline-block }
        .key i { display: inline-block; width: 1.2em; height: .3em; margin: 0 .3em .2em 0 }
        section { display: flex; flex-wrap: wrap; gap: 0 2em; align-items: flex-start }
        section figure { margin-right: 0 }
        """;

    private readonly TextWriter writer;
    private int charts;

    public Page(TextWriter writer, string title)
    {
        this.writer = writer;
        writer.WriteLine(
            $"""
            <!DOCTYPE html>
            <html lang="en"><head><meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
            <title>{Escape(title)}</title><style>{Style}</style></head><body><h1>{Escape(title)}</h1>
            """
        );
    }

    public void Heading(string text) => writer.WriteLine($"<h2>{Escape(text)}</h2>");

    public void Note(string text) => writer.WriteLine($"<p class=\"note\">{Escape(text)}</p>");

    public void Warnings(IEnumerable<string?> warnings)
    {
        foreach (string warning in warnings.OfType<string>())
        {
            writer.WriteLine($"<p class=\"warning\">{Escape(warning)}</p>");
        }
    }

    /// <summary>Sets what is written side by side, where there is room.</summary>
    public void Row(Action write)
    {
        writer.WriteLine("<section>");
        write();
        writer.WriteLine("</section>");
    }

    /// <summary>
    /// A row of one cell spans the table. <paramref name="shade"/> gives a cell's tint, from 0 to 1, by row and column.
    /// </summary>
    public void Table(
        IEnumerable<string[]> rows,
        int textColumns = 1,
        bool header = true,
        Func<int, int, double>? shade = null
    )
    {
        writer.WriteLine("<div class=\"scroll\"><table>");
        foreach (var (r, row) in rows.Index())
        {
            string tag = header && r == 0 ? "th" : "td";
            writer.Write("<tr>");
            foreach (var (c, cell) in row.Index())
            {
                string attributes = c switch
                {
                    _ when row.Length == 1 => " colspan=\"9\" class=\"text note\"",
                    _ when c < textColumns => " class=\"text\"",
                    _ when r > 0 && shade is not null => Tint(shade(r, c)),
                    _ => "",
                };
                writer.Write($"<{tag}{attributes}>{Escape(cell)}</{tag}>");
            }

            writer.WriteLine("</tr>");
        }

        writer.WriteLine("</table></div>");
    }

    public void Figure(string caption, Chart chart)
    {
        if (chart.IsEmpty)
        {
            return;
        }

        writer.WriteLine($"<figure><figcaption>{Escape(caption)}</figcaption>{chart.Svg(++charts)}");
        foreach (var (name, colour) in chart.Keys)
        {
            writer.WriteLine($"<span class=\"key\"><i style=\"background: {colour}\"></i>{Escape(name)}</span>");
        }

        writer.WriteLine("</figure>");
    }

    public void Dispose() => writer.WriteLine("</body></html>");

    /// <summary>The faintest tint is still seen, and the darkest still lets the text be read.</summary>
    private static string Tint(double shade) =>
        shade > 0 ? Invariant($" style=\"background: rgba(0, 114, 178, {0.08 + 0.42 * shade:F2})\"") : "";

    private static string Escape(string text) => WebUtility.HtmlEncode(text);
}
