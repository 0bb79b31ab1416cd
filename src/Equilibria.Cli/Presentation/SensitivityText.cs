namespace Equilibria.Cli.Presentation;

/// <summary>The sensitivities by one parameter, as a table. A long section shows only its largest entries.</summary>
internal static class SensitivityText
{
    private const int MostOfKind = 40;
    private const int ShownOfMany = 12;

    /// <summary>A one-sided derivative is good to about this many digits.</summary>
    private const int Digits = 5;

    /// <summary>Each kind of entry with its sensitivities, in the order of a result.</summary>
    public static (string Kind, IReadOnlyDictionary<string, Slope> Slopes)[] Kinds(Sensitivity sensitivity) =>
        [
            (ResultEntries.Variable, sensitivity.Variables),
            (ResultEntries.Recourse, sensitivity.Recourse),
            (ResultEntries.Price, sensitivity.Prices),
            (ResultEntries.Multiplier, sensitivity.Multipliers),
            (ResultEntries.Objective, sensitivity.Objectives),
            (ResultEntries.Report, sensitivity.Reports),
        ];

    /// <summary>With the header first. The two sides get columns only if they differ somewhere.</summary>
    public static List<string[]> Cells(string parameter, Sensitivity sensitivity)
    {
        var kinds = Kinds(sensitivity);
        bool hasKinks = kinds.Any(kind => kind.Slopes.Values.Any(slope => slope.Below != slope.Above));
        List<string[]> rows =
        [
            [$"by {parameter}", "slope", hasKinks ? "just below" : "", hasKinks ? "just above" : ""],
        ];
        foreach (var (kind, slopes) in kinds)
        {
            bool isLong = slopes.Count > MostOfKind;
            var shown = isLong ? slopes.OrderByDescending(entry => Steepness(entry.Value)).Take(ShownOfMany) : slopes;
            rows.AddRange(shown.Select(entry => Row(entry.Key, entry.Value)));
            if (isLong)
            {
                rows.Add([$"… {Figures.Count(slopes.Count - ShownOfMany)} more of kind {kind}, none larger"]);
            }
        }

        return rows;
    }

    private static double Steepness(Slope slope) => Math.Max(Math.Abs(slope.Below ?? 0), Math.Abs(slope.Above ?? 0));

    private static string[] Row(string name, Slope slope) =>
        slope.Below == slope.Above
            ? [name, Show(slope.Value), "", ""]
            : [name, "", Show(slope.Below), Show(slope.Above)];

    private static string Show(double? slope) => slope is null ? "none" : Figures.Show(slope, Digits);
}
