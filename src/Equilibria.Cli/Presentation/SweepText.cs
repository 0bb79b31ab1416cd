using Equilibria.Requests;

namespace Equilibria.Cli.Presentation;

internal static class SweepText
{
    private const int MostOfKind = 4;

    public static void Write(Sweep sweep, TextWriter writer)
    {
        var table = new TextTable(textColumns: 2);
        foreach (string[] row in Cells(sweep, MostOfKind))
        {
            table.Add(row);
        }

        table.Add("");
        table.Add(
            $"At most {MostOfKind} entries of each kind are shown; "
                + "--json and --output give them all, with intervals and objectives."
        );
        table.Write(writer);
    }

    /// <summary>A row for each value of the parameter, with the header first.</summary>
    public static IEnumerable<string[]> Cells(Sweep sweep, int most)
    {
        var tracks = ResultEntries.Tracks(sweep, most).FindAll(track => track.Kind != ResultEntries.Objective);
        yield return [sweep.Parameter, "status", .. tracks.Select(track => track.Name)];
        foreach (var (k, value) in sweep.Values.Index())
        {
            var figures = tracks.Select(track => Figures.Show(track.Estimates[k]?.Value, digits: 5));
            yield return [Figures.Show(value), sweep.Results[k].Status.Name(), .. figures];
        }
    }

    /// <summary>
    /// Why points reached no answer, and each different warning once. Notes differ if they do before their colons.
    /// </summary>
    public static List<string> Notes(Sweep sweep)
    {
        var topics = new HashSet<string>();
        var notes = new List<string>();
        foreach (var (value, result) in sweep.Values.Zip(sweep.Results))
        {
            foreach (string note in result.Warnings.Prepend(result.Message).OfType<string>())
            {
                if (topics.Add(note.Split(':')[0]))
                {
                    notes.Add($"at {sweep.Parameter} = {Figures.Show(value)}, {note}");
                }
            }
        }

        return notes;
    }
}
