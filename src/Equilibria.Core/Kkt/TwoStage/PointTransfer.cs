using Equilibria.Reformulation.Risk;
using Equilibria.Reformulation.TwoStage;

namespace Equilibria.Kkt.TwoStage;

/// <summary>Carries a point from one form of a model's conditions to another.</summary>
internal static class PointTransfer
{
    /// <summary>
    /// Defined variables depend on those before them, and no model nests its long sums deeper than this.
    /// </summary>
    private const int DeepestNesting = 64;

    /// <summary>An evaluated system at the same point.</summary>
    /// <param name="from">The system that has it.</param>
    /// <param name="conditions">The other form, whose recourse is not divided by any weight.</param>
    /// <param name="scenarios">That system's scenarios, or some that were picked from them.</param>
    public static ScenarioSystem Copy(ScenarioSystem from, ScenarioConditions conditions, Scenarios scenarios)
    {
        var copy = new ScenarioSystem(conditions, scenarios, from.Pool);
        for (int number = 0; number < conditions.FirstDefined; number++)
        {
            var (source, i) = from.Locate(from.Conditions.PlaceOf(number));
            var (target, j) = copy.Locate(conditions.PlaceOf(number));
            copy.Typical[conditions.PlaceOf(number)] = from.Typical[from.Conditions.PlaceOf(number)];
            copy.TypicalRows[conditions.PlaceOf(number)] = from.TypicalRows[from.Conditions.PlaceOf(number)];
            bool isPicked = target == copy.Recourse && scenarios != from.Scenarios;
            for (int row = 0; row < target.Point.Rows; row++)
            {
                target.Point[row, j] = source.Point[isPicked ? scenarios.Origins[row] : row, i];
            }
        }

        Array.ForEach(from.Conditions.Weights, weight => Weigh(copy, weight));
        RestoreUnit(copy, from.Conditions.CostUnit);

        Array.ForEach(copy.Blocks, block => block.Point.Pad());
        copy.PublishScaling();
        copy.TryEvaluate();
        if (conditions.HasDefined)
        {
            UpdateDefined(copy);
        }

        return copy;
    }

    /// <summary>A first stage in the order of a form that has no defined variables.</summary>
    public static double[] FirstStage(double[] first, ScenarioConditions from, ScenarioConditions to)
    {
        var ordered = new double[to.Size - to.Recourse];
        for (int number = 0; number < to.Size; number++)
        {
            if (to.PlaceOf(number) >= to.Recourse)
            {
                double unit = to.IsMultiplier(number) ? to.CostUnit : 1;
                ordered[to.PlaceOf(number) - to.Recourse] = first[from.PlaceOf(number) - from.Recourse] / unit;
            }
        }

        return ordered;
    }

    private static void Weigh(ScenarioSystem system, RiskWeight weight)
    {
        var point = system.Recourse.Point;
        int[] risks = Array.ConvertAll(weight.Risks, system.Conditions.PlaceOfMultiplier);
        int[] scaled = Array.ConvertAll(weight.Scaled, system.Conditions.PlaceOfMultiplier);
        for (int row = 0; row < point.Rows; row++)
        {
            double factor = weight.Constant;
            for (int j = 0; j < risks.Length; j++)
            {
                factor += weight.Factors[j] * point[row, risks[j]];
            }

            foreach (int place in scaled)
            {
                point[row, place] *= factor;
            }
        }
    }

    /// <summary>The multipliers, and the rows of the variables, are in the unit of the costs.</summary>
    private static void RestoreUnit(ScenarioSystem system, double unit)
    {
        var conditions = system.Conditions;
        for (int place = 0; place < conditions.Size; place++)
        {
            var (block, i) = system.Locate(place);
            double factor = conditions.IsMultiplier(conditions.Numbers[place]) ? unit : 1;
            system.Typical[place] *= factor;
            system.TypicalRows[place] *= conditions.Numbers[place] < conditions.FirstMultiplier ? unit : 1;
            for (int group = 0; group < block.Point.Groups; group++)
            {
                block.Point[group][i] *= factor;
            }
        }
    }

    /// <summary>
    /// A defined variable's row is the variable less its expression, so subtracting the row makes one more level of
    /// nesting exact.
    /// </summary>
    private static void UpdateDefined(ScenarioSystem system)
    {
        var conditions = system.Conditions;
        for (int level = 0; level < Math.Min(DeepestNesting, conditions.Size - conditions.FirstDefined); level++)
        {
            for (int number = conditions.FirstDefined; number < conditions.Size; number++)
            {
                var (block, i) = system.Locate(conditions.PlaceOf(number));
                for (int group = 0; group < block.Point.Groups; group++)
                {
                    block.Point[group][i] -= block.Value[group][i];
                }
            }

            system.TryEvaluate();
        }

        system.Linearize();
        TypicalScenario.Rescale(system);
    }
}
