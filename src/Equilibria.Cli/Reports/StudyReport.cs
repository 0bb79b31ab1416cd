using Equilibria.Cli.Presentation;
using Equilibria.Studies;

namespace Equilibria.Cli.Reports;

internal static class StudyReport
{
    public static void Write(StudyResult result, TextWriter writer)
    {
        using var page = new Page(writer, $"Study: {Path.GetFileName(result.Study)}");
        page.Note(
            $"Seed {result.Seed}. Solid lines are mean errors. A dashed line is the bound that "
                + "the theory of the method in that colour gives, with the constants that it used."
        );
        foreach (var study in result.Rows.GroupBy(row => row.Study))
        {
            page.Heading(StudyText.Caption(study.First()));
            page.Table(StudyText.Cells([.. study]), textColumns: 2);
            foreach (var setting in study.GroupBy(row => row.Setting))
            {
                var chart = new Chart("evaluations", setting.First().Measure, logX: true, logY: true);
                foreach (var row in setting)
                {
                    chart.Line(
                        row.Method,
                        row.Curve.Select(point => ((double)point.Samples, point.Error ?? double.NaN)),
                        row.Curve.Select(point => ((double)point.Samples, point.Bound ?? double.NaN))
                    );
                }

                page.Figure(setting.Key, chart);
            }
        }
    }
}
