using System.Globalization;
using System.Text;

namespace Equilibria.Api;

/// <summary>A result in a few lines, for a log or a debugger.</summary>
internal static class ResultText
{
    private const int MostInSection = 10;

    public static string Of(SolveResult result)
    {
        var text = new StringBuilder(result.Status.Name());
        text.Append(result.Message is null ? "" : ": " + result.Message);
        Section(result.Variables, "variables");
        Section(result.Recourse, "recourse");
        Section(result.Prices, "prices");
        Section(result.Multipliers, "multipliers");
        Section(result.Players.Select(player => KeyValuePair.Create(player.Key, player.Value.Objective)), "players");
        Section(result.Reports, "reports");
        foreach (string warning in result.Warnings)
        {
            text.Append("\nwarning: ").Append(warning);
        }

        return text.ToString();

        void Section(IEnumerable<KeyValuePair<string, Estimate>> entries, string kind)
        {
            int count = 0;
            foreach (var (name, estimate) in entries)
            {
                if (++count <= MostInSection)
                {
                    text.Append(CultureInfo.InvariantCulture, $"\n{name} = {estimate:G6}");
                }
            }

            if (count > MostInSection)
            {
                text.Append(CultureInfo.InvariantCulture, $"\n… and {count - MostInSection:N0} more {kind}");
            }
        }
    }
}
