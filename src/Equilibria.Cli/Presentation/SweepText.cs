using Equilibria.Solving;

namespace Equilibria.Cli.Presentation;

internal static class SweepText
{
    public static void Write(Sweep sweep, TextWriter writer)
    {
        var table = new TextTable(textColumns: 2);
        foreach (string[] row in Cells(sweep, most: 4))
        {
            table.Add(row);
        }

        table.Add("");
        table.Add(
            "At most 4 entries of each kind are shown; --json and --output give them all, with intervals and objectives."
        );
        table.Write(writer);
    }

    /// <summary>A row for each value of the parameter, with the header first.</summary>
    public static IEnumerable<string[]> Cells(Sweep sweep, int most)
    {
        var tracks = ResultEntries.Tracks(sweep, most).FindAll(track => track.Kind != "objective");
        return sweep
            .Values.Select(
                (value, k) =>
                    (string[])
                        [
                            Figures.Show(value),
                            ResultJson.Name(sweep.Results[k].Status),
                            .. tracks.Select(track => Figures.Show(track.Estimates[k]?.Value, 5)),
                        ]
            )
            .Prepend([sweep.Parameter, "status", .. tracks.Select(track => track.Name)]);
    }

    /// <summary>Why points reached no answer, and each different warning once.</summary>
    public static List<string> Notes(Sweep sweep) =>
        [
            .. sweep
                .Results.Index()
                .SelectMany(point =>
                    point
                        .Item.Warnings.Prepend(point.Item.Message)
                        .OfType<string>()
                        .Select(note => (point.Index, Note: note))
                )
                .DistinctBy(note => note.Note.Split(':')[0])
                .Select(note => $"at {sweep.Parameter} = {Figures.Show(sweep.Values[note.Index])}, {note.Note}"),
        ];
}
