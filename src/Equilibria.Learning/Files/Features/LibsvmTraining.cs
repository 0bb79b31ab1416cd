using Equilibria.Data;
using Equilibria.Learning.Files.Formats;
using static System.FormattableString;

namespace Equilibria.Learning.Files.Features;

/// <summary>Makes training data of a LIBSVM file.</summary>
internal static class LibsvmTraining
{
    public static TrainingData Read(LibsvmFile file, TrainRequest request)
    {
        string path = request.File;
        RefuseColumns(request);
        string[] labels = file.Labels
            ?? throw new InputException(path, file.FirstUnlabelledLine, 1, "this line has no label");
        bool areCodes = request.Categorical is ["1"];
        List<string> warnings = [];
        var targets = request.Regression
            ? Targets.Of(Values(labels, path))
            : Targets.Of(labels, areCodes, path, "the first column", warnings);
        bool mayCentre = !request.NoBias && !request.AsFirstRelease;
        var scaling = request.NoScale ? null : new UnitScaling(file.Store, file.Size, mayCentre);
        if (scaling?.Blurred is [_, ..] blurred)
        {
            warnings.Add(
                $"the features {Spelling.List([.. blurred.Select(index => Invariant($"{index}"))], Labels.MostListed)} "
                    + "vary too little for their size to be told apart in single precision; "
                    + "subtract a constant from them, or train on a table"
            );
        }

        return new TrainingData
        {
            Store = file.Store,
            Size = file.Size,
            Targets = targets,
            FeatureName = index => Invariant($"{index}"),
            Manifest = Manifest.ForLibsvm(file.UsesIndexZero) with { LabelsAreCodes = areCodes },
            Description = "LIBSVM",
            Warnings = warnings,
            Scaling = scaling,
        };
    }

    public static double[] Values(string[] labels, string path) =>
        Array.ConvertAll(labels, label =>
            Labels.Number(label) is { } value && float.IsFinite((float)value)
                ? value
                : throw new InputException(
                    path,
                    $"a regression needs numbers, and the label {Spelling.Quote(label)} is none"
                )
        );

    private static void RefuseColumns(TrainRequest request)
    {
        string? option = request switch
        {
            { Label: not (null or "1") } => "--label",
            { Categorical: not (null or ["1"]) } => "--categorical",
            { Ignore: not null } => "--ignore",
            { Text: not null } => "--text",
            { Weight: not null } => "--weight",
            _ => null,
        };
        if (option is not null)
        {
            throw new InputException(
                request.File,
                $"this is LIBSVM data, whose label is the first word of each line; leave out {option}, "
                    + "or give --format table if it is a table"
            );
        }
    }
}
