using System.Globalization;
using System.Xml;
using Equilibria.Cli.Presentation;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;
using static System.FormattableString;

namespace Equilibria.Cli.Reports;

/// <summary>A chart, drawn as SVG by OxyPlot. Points that an axis cannot show are left out.</summary>
internal sealed class Chart
{
    private const int Width = 530;
    private const int UsualHeight = 300;
    private const int HeightOfAxis = 70;
    private const int HeightOfBar = 22;
    private const int BarThickness = 13;
    private const int LongestLabel = 26;
    private const int MostMarkers = 12;
    private const byte BandOpacity = 50;

    /// <summary>
    /// The exporter measures text in a narrower font than browsers draw it in, so a label's room is worked out from
    /// this width of a letter.
    /// </summary>
    private const double LetterWidth = 7.5;

    /// <summary>Beyond this size, or its inverse on a logarithmic axis, OxyPlot's own arithmetic overflows.</summary>
    private const double LargestShown = 1e100;

    private const string Blue = "#0072B2";
    private const string Red = "#D55E00";
    private const string Sky = "#56B4E9";
    private const string Black = "#000000";

    /// <summary>Okabe and Ito's colours, which stay apart for colour-blind readers.</summary>
    private static readonly string[] Palette =
    [
        Blue,
        Red,
        "#009E73",
        "#CC79A7",
        "#E69F00",
        Sky,
        Black,
        "#999933",
        "#882255",
        "#888888",
    ];

    private readonly PlotModel model = new()
    {
        Culture = CultureInfo.InvariantCulture,
        DefaultFont = "sans-serif",
        PlotAreaBorderColor = OxyColors.LightGray,
    };
    private readonly bool logX;
    private readonly bool logY;
    private int height = UsualHeight;

    public Chart(string across, string up, bool logX = false, bool logY = false)
    {
        this.logX = logX;
        this.logY = logY;
        model.Axes.Add(Axis(across, AxisPosition.Bottom, logX));
        model.Axes.Add(Axis(up, AxisPosition.Left, logY));
    }

    public List<(string Name, string Colour)> Keys { get; } = [];

    public bool IsEmpty => model.Series.Count == 0;

    /// <summary>A bar from zero for each name, with its interval as a whisker.</summary>
    public static Chart Bars(string across, List<(string Name, Estimate Estimate)> bars)
    {
        var chart = ByName(across, bars.ConvertAll(bar => bar.Name));
        foreach (var (k, (_, (value, low, high))) in bars.Index())
        {
            chart.Segment(k, 0, value, BarThickness, value < 0 ? Red : Sky);
            if (low < high)
            {
                chart.Segment(k, low.Value, high.Value, thickness: 3, Black);
            }
        }

        return chart;
    }

    /// <summary>For each name, five percentiles as a box with whiskers.</summary>
    public static Chart Boxes(string across, List<(string Name, double[] Percentiles)> boxes)
    {
        var chart = ByName(across, boxes.ConvertAll(box => box.Name));
        foreach (var (k, (_, p)) in boxes.Index())
        {
            chart.Segment(k, p[0], p[4], thickness: 2, Blue);
            chart.Segment(k, p[1], p[3], BarThickness, Sky);
            chart.model.Series.Add(
                new LineSeries { Color = OxyColors.Black, Points = { new(p[2], k - 0.3), new(p[2], k + 0.3) } }
            );
        }

        return chart;
    }

    /// <summary>
    /// A line in the next colour, with a band where there are intervals, and a dashed companion such as its bound.
    /// </summary>
    public Chart Line(
        string? name,
        IEnumerable<(double X, Estimate Y)> points,
        IEnumerable<(double X, double Y)>? dashed = null
    )
    {
        var shown = points.Where(point => Shows(point.X, point.Y.Value)).ToList();
        if (shown.Count == 0)
        {
            return this;
        }

        string colour = Palette[Keys.Count % Palette.Length];
        if (name is not null)
        {
            Keys.Add((name, colour));
        }

        var band = new AreaSeries
        {
            Color = OxyColors.Transparent,
            Color2 = OxyColors.Transparent,
            Fill = OxyColor.FromAColor(BandOpacity, OxyColor.Parse(colour)),
        };
        foreach (var (x, y) in shown.Where(point => point.Y.Low is not null))
        {
            band.Points.Add(new(x, y.Low!.Value));
            band.Points2.Add(new(x, y.High!.Value));
        }

        if (band.Points.Count > 1)
        {
            model.Series.Add(band);
        }

        Add(
            new LineSeries
            {
                MarkerType = shown.Count <= MostMarkers ? MarkerType.Circle : MarkerType.None,
                MarkerFill = OxyColor.Parse(colour),
            },
            shown.Select(point => (point.X, point.Y.Value)),
            colour
        );
        Add(
            new LineSeries { LineStyle = LineStyle.Dash, StrokeThickness = 1 },
            dashed?.Where(point => Shows(point.X, point.Y)) ?? [],
            colour
        );
        return this;
    }

    public Chart Line(
        string? name,
        IEnumerable<(double X, double Y)> points,
        IEnumerable<(double X, double Y)>? dashed = null
    ) => Line(name, points.Select(point => (point.X, Estimate.WithoutInterval(point.Y))), dashed);

    /// <summary>The number tells its clipping paths from those of the page's other charts.</summary>
    public string Svg(int number)
    {
        string svg = SvgExporter
            .ExportToString(model, Width, height, isDocument: false)
            .Replace("id=\"clipPath", Invariant($"id=\"chart{number}-"), StringComparison.Ordinal)
            .Replace("url(#clipPath", Invariant($"url(#chart{number}-"), StringComparison.Ordinal);
        return Invariant($"<svg viewBox=\"0 0 {Width} {height}\" role=\"img\"")
            + svg[(svg.IndexOf("<svg", StringComparison.Ordinal) + 4)..];
    }

    /// <summary>Dots, with the dashed line on which their two coordinates would be equal.</summary>
    public Chart AroundDiagonal(List<(double X, double Y)> points)
    {
        var shown = points.FindAll(point => Shows(point.X, point.Y));
        if (shown.Count > 0)
        {
            double least = shown.Min(point => Math.Min(point.X, point.Y));
            double most = shown.Max(point => Math.Max(point.X, point.Y));
            Add(
                new LineSeries { LineStyle = LineStyle.Dash, StrokeThickness = 1 },
                [(least, least), (most, most)],
                Black
            );
            Add(
                new LineSeries
                {
                    LineStyle = LineStyle.None,
                    MarkerType = MarkerType.Circle,
                    MarkerSize = 2,
                    MarkerFill = OxyColor.Parse(Blue),
                },
                shown,
                Blue
            );
        }

        return this;
    }

    private static Chart ByName(string across, List<string> names)
    {
        var chart = new Chart(across, "") { height = HeightOfAxis + HeightOfBar * names.Count };
        var axis = new CategoryAxis
        {
            Position = AxisPosition.Left,
            StartPosition = 1,
            EndPosition = 0,
            TickStyle = TickStyle.None,
            Minimum = -0.6,
            Maximum = names.Count - 0.4,
        };
        axis.Labels.AddRange(names.Select(Label));
        chart.model.Axes[1] = axis;

        int longest = axis.Labels.Select(label => label.Length).DefaultIfEmpty().Max();
        chart.model.PlotMargins = new OxyThickness(
            left: 12 + LetterWidth * longest,
            top: double.NaN,
            right: 20,
            bottom: double.NaN
        );
        return chart;
    }

    private static string Label(string name)
    {
        string shown = name.Length > LongestLabel ? name[..(LongestLabel - 1)] + "…" : name;
        return string.Concat(shown.Select(c => XmlConvert.IsXmlChar(c) && !char.IsControl(c) ? c : '?'));
    }

    private static Axis Axis(string title, AxisPosition position, bool logarithmic)
    {
        Axis axis = logarithmic ? new LogarithmicAxis() : new LinearAxis();
        axis.Title = title;
        axis.Position = position;
        axis.AxisTitleDistance = position == AxisPosition.Left ? 24 : 6;
        axis.MinorTickSize = 0;
        axis.MajorGridlineStyle = LineStyle.Solid;
        axis.MajorGridlineColor = OxyColor.FromRgb(238, 240, 244);
        axis.MinimumPadding = 0.03;
        axis.MaximumPadding = 0.03;
        axis.LabelFormatter = value =>
            Math.Abs(value) >= 1e6 ? value.ToString("0.####e0", CultureInfo.InvariantCulture) : Figures.Show(value);
        return axis;
    }

    private bool Shows(double x, double y) =>
        Math.Abs(x) < LargestShown && Math.Abs(y) < LargestShown && (!logX || x > 0) && (!logY || y > 1 / LargestShown);

    private void Segment(int row, double from, double to, double thickness, string colour) =>
        Add(new LineSeries { StrokeThickness = thickness }, Shows(from, to) ? [(from, row), (to, row)] : [], colour);

    private void Add(LineSeries series, IEnumerable<(double X, double Y)> points, string colour)
    {
        series.Color = OxyColor.Parse(colour);
        series.Points.AddRange(points.Select(point => new DataPoint(point.X, point.Y)));
        if (series.Points.Count > 0)
        {
            model.Series.Add(series);
        }
    }
}
