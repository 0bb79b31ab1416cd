using Equilibria;
using Equilibria.Learning;
using Equilibria.Learning.Adapters;
using Microsoft.ML.Trainers;

// In ML.NET's own namespace, as its other trainer packages are, so that the methods appear on mlContext without another
// using.
namespace Microsoft.ML;

/// <summary>Equilibria's additions to ML.NET.</summary>
public static class EquilibriaCatalog
{
    /// <summary>A linear SVM classifier, trained until its objective is proven to be near the optimum.</summary>
    public static SvmBinaryTrainer Svm(
        this BinaryClassificationCatalog.BinaryClassificationTrainers catalog,
        SvmOptions options
    ) => new(options, new(catalog));

    /// <summary>A linear SVM classifier with the default options.</summary>
    public static SvmBinaryTrainer Svm(this BinaryClassificationCatalog.BinaryClassificationTrainers catalog) =>
        catalog.Svm(new());

    /// <summary>
    /// Linear support vector regression, trained until its objective is proven to be near the optimum.
    /// </summary>
    public static SvmRegressionTrainer Svm(this RegressionCatalog.RegressionTrainers catalog, SvmOptions options) =>
        new(options, new(catalog));

    /// <summary>Linear support vector regression with the default options.</summary>
    public static SvmRegressionTrainer Svm(this RegressionCatalog.RegressionTrainers catalog) => catalog.Svm(new());

    /// <summary>
    /// One linear SVM for each class against the rest. The class with the highest score wins. Each fit goes to
    /// <see cref="SvmOptions.OnFit"/>. Rows with a missing key are skipped, and a class without rows is never
    /// predicted.
    /// </summary>
    public static OneVersusAllTrainer Svm(
        this MulticlassClassificationCatalog.MulticlassClassificationTrainers catalog,
        SvmOptions options
    ) =>
        catalog.OneVersusAll(
            new ClassTrainer(options.Checked(), new(catalog)),
            options.LabelColumnName,
            useProbabilities: false
        );

    /// <summary>One linear SVM for each class against the rest, with the default options.</summary>
    public static OneVersusAllTrainer Svm(
        this MulticlassClassificationCatalog.MulticlassClassificationTrainers catalog
    ) => catalog.Svm(new());

    /// <summary>
    /// The rows of a data view, such as a fitted pipeline's output, as scenarios for
    /// <see cref="Equilibria.Model.Rows"/>.
    /// </summary>
    /// <param name="data">The rows. They are read once, now.</param>
    /// <param name="columns">
    /// The columns to take; all numeric ones if none is named. Entry k of a vector column V is named "V.k", or after
    /// its slot name.
    /// </param>
    public static ScenarioTable ToScenarioTable(this IDataView data, params string[] columns)
    {
        ArgumentNullException.ThrowIfNull(data);
        return ScenarioColumns.Read(data, columns);
    }

    /// <summary>Supplies one of a model's tables from a data view's columns of numbers and of text.</summary>
    /// <param name="inputs">The inputs to add to.</param>
    /// <param name="name">The name that the model declares.</param>
    /// <param name="data">The rows. They are read once, now.</param>
    public static ModelInputs Table(this ModelInputs inputs, string name, IDataView data)
    {
        ArgumentNullException.ThrowIfNull(inputs);
        ArgumentNullException.ThrowIfNull(data);
        return inputs.Table(name, ScenarioColumns.ReadWithText(data));
    }

    /// <summary>
    /// Adds a model's equilibrium to each row. A column that is named as a parameter, or as an entry such as cost[gas],
    /// sets it.
    /// </summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="model">A model that was read from text, with nothing added in code.</param>
    /// <param name="options">Which columns it reads and adds.</param>
    /// <exception cref="InputException">The model has a mistake, or the options do not fit it.</exception>
    public static EquilibriumEstimator Equilibrium(
        this TransformsCatalog catalog,
        Equilibria.Model model,
        EquilibriumOptions options
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(options);
        return new(model, options, new(catalog, EquilibriumTransformer.LogName));
    }

    /// <summary>The same with the default options.</summary>
    public static EquilibriumEstimator Equilibrium(this TransformsCatalog catalog, Equilibria.Model model) =>
        catalog.Equilibrium(model, new());

    /// <summary>
    /// Estimates a model's parameters, so that its equilibria match the columns that are named as its results.
    /// </summary>
    /// <param name="catalog">The catalog.</param>
    /// <param name="model">A model that was read from text, with nothing added in code.</param>
    /// <param name="options">Which columns it reads and adds.</param>
    /// <param name="estimate">The parameters, each as "cost", "cost[gas]" or, with bounds, "cost=0:100".</param>
    /// <exception cref="InputException">The model has a mistake, or has no such parameter.</exception>
    public static EquilibriumTrainer Equilibrium(
        this RegressionCatalog.RegressionTrainers catalog,
        Equilibria.Model model,
        EquilibriumOptions options,
        params IEnumerable<string> estimate
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(options);
        ArgumentNullException.ThrowIfNull(estimate);
        return new(model, estimate, options, new(catalog, EquilibriumTransformer.LogName));
    }

    /// <summary>The same with the default options.</summary>
    public static EquilibriumTrainer Equilibrium(
        this RegressionCatalog.RegressionTrainers catalog,
        Equilibria.Model model,
        params IEnumerable<string> estimate
    ) => catalog.Equilibrium(model, new(), estimate);
}
