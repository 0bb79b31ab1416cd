using Equilibria.Modeling;

namespace Equilibria.Formats;

/// <summary>Reads the STOCH file of SMPS (Birge et al. 1987), with its sections INDEP, BLOCKS and SCENARIOS.</summary>
internal sealed class SmpsStochReader
{
    private readonly MpsLines line;
    private readonly MpsProgram program;
    private readonly bool[] isRecourse;
    private readonly OrderedDictionary<string, SmpsBlock> blocks = [];
    private readonly Dictionary<MpsTarget, SmpsBlock> blockOfTarget = [];
    private readonly Dictionary<string, SmpsOutcome> scenarios = [];
    private string law = "";
    private Modification modification;

    /// <summary>The block whose last outcome the next lines belong to.</summary>
    private SmpsBlock? open;

    private SmpsStochReader(MpsLines line, MpsProgram program, bool[] isRecourse)
    {
        this.line = line;
        this.program = program;
        this.isRecourse = isRecourse;
    }

    /// <summary>A bound's line starts with its type, before the two names that every line has.</summary>
    private bool IsBound =>
        line.Count > 3
        && line.Keyword(0) is "UP" or "LO" or "FX"
        && program.FindColumn(line[2]) is not null
        && line.IsNumber(3);

    private int FirstValue => IsBound ? 3 : 2;

    public static SmpsBlock[] Read(SourceText source, MpsProgram program, bool[] isRecourse) =>
        MpsReader.InEitherForm(source, lines => new SmpsStochReader(lines, program, isRecourse).ReadAll());

    private SmpsBlock[] ReadAll()
    {
        Action? readLine = null;
        while (line.MoveNext())
        {
            switch (line.IsHeader ? line.Keyword(0) : "")
            {
                case "STOCH" or "NAME":
                    break;
                case "INDEP":
                    BeginSection("DISCRETE", "NORMAL", "UNIFORM");
                    readLine = ReadIndependent;
                    break;
                case "BLOCKS":
                    BeginSection("DISCRETE");
                    readLine = () => ReadJoint("BL", BeginRealization);
                    break;
                case "SCENARIOS":
                    BeginSection("DISCRETE");
                    readLine = () => ReadJoint("SC", BeginScenario);
                    break;
                case "ENDATA":
                    return [.. blocks.Values];
                case "NODES" or "DISTRIB" or "CHANCE" or "ICC" or "SIMPLE" or "ROBUST" or "PLINQUAD":
                    throw line.Error(
                        0,
                        $"the section {line.Keyword(0)} is not supported; INDEP, BLOCKS and SCENARIOS are"
                    );
                default:
                    (
                        readLine
                        ?? throw line.Error(0, $"expected INDEP, BLOCKS or SCENARIOS, but found {line.Quoted(0)}")
                    )();
                    break;
            }
        }

        throw line.ErrorAtEnd("the file ends before ENDATA, so it may be cut short");
    }

    private void BeginSection(params string[] laws)
    {
        open = null;
        law = line.Count > 1 ? line.Keyword(1) : "DISCRETE";
        if (!laws.Contains(law))
        {
            throw line.Error(
                1,
                $"the law {line.Quoted(1)} is not supported here; it may be {string.Join(" or ", laws)}"
            );
        }

        modification = (line.Count > 2 ? line.Keyword(2) : "REPLACE") switch
        {
            "REPLACE" => Modification.Replace,
            "ADD" => Modification.Add,
            "MULTIPLY" => Modification.Multiply,
            _ => throw line.Error(2, $"expected REPLACE, ADD or MULTIPLY, but found {line.Quoted(2)}"),
        };
    }

    /// <summary>A period's name may stand between the line's two numbers.</summary>
    private void ReadIndependent()
    {
        int field = FirstValue;
        line.RequireFields(field + 2, field + 3, "a column, a row, a value, perhaps a period, and a second number");
        var target = TargetAt(field);
        double value = line.Number(field);
        int last = line.Count - 1;
        string name = program.NameOf(target);
        if (law == "DISCRETE")
        {
            AddOutcome(BlockNamed(name), ProbabilityAt(last), parent: null);
        }
        else
        {
            var block = new SmpsBlock(name, line.PlaceOf(0), modification) { Law = ContinuousLaw(value, last) };
            if (!blocks.TryAdd(name, block))
            {
                throw line.Error(0, $"{name} has a law already");
            }

            AddOutcome(block, probability: 1, parent: null);
        }

        Set(target, field);
    }

    /// <summary>A normal law is given by its mean and its variance, and a uniform one by its ends.</summary>
    private Distribution ContinuousLaw(double first, int field)
    {
        double second = line.Number(field);
        if (law == "NORMAL")
        {
            return second >= 0
                ? Distribution.Normal(first, Math.Sqrt(second))
                : throw line.Error(field, "a variance cannot be negative");
        }

        return first <= second
            ? Distribution.Uniform(first, second)
            : throw line.Error(field, "the upper end lies below the lower");
    }

    private void ReadJoint(string marker, Action begin)
    {
        bool isEntry =
            line.Count > 2 && program.FindRow(line[1]) is not null && program.FindColumn(line[0]) is not null;
        if (line.Keyword(0) == marker && !isEntry)
        {
            begin();
            return;
        }

        if (open is null)
        {
            throw line.Error(0, $"expected a line that starts with {marker}");
        }

        int first = FirstValue;
        if (line.Count != first + 1 && (IsBound || line.Count != first + 3))
        {
            throw line.Error(0, "this line should have a column, and then one or two pairs of a row and a value");
        }

        for (int field = first; field < line.Count; field += 2)
        {
            Set(TargetAt(field), field);
        }
    }

    /// <summary>A block's later outcomes need only list what differs from its first.</summary>
    private void BeginRealization()
    {
        line.RequireFields(3, 4, "BL, a block's name, its period and a probability");
        var block = BlockNamed(line[1].ToString());
        AddOutcome(block, ProbabilityAt(line.Count - 1), block.Outcomes.FirstOrDefault());
    }

    private void BeginScenario()
    {
        line.RequireFields(4, 5, "SC, a scenario's name, its parent, a probability and a period");
        SmpsOutcome? parent = null;
        if (line.Keyword(2).Trim('\'') != "ROOT" && !scenarios.TryGetValue(line[2].ToString(), out parent))
        {
            throw line.Error(2, $"there is no scenario {line.Quoted(2)} before this one");
        }

        if (!scenarios.TryAdd(line[1].ToString(), AddOutcome(BlockNamed("scenario"), ProbabilityAt(3), parent)))
        {
            throw line.Error(1, $"the scenario {line.Quoted(1)} is declared twice");
        }
    }

    private SmpsBlock BlockNamed(string name)
    {
        if (!blocks.TryGetValue(name, out var block))
        {
            blocks[name] = block = new(name, line.PlaceOf(0), modification);
        }

        return block.Law is null ? block : throw line.Error(0, $"{name} has a law already");
    }

    private SmpsOutcome AddOutcome(SmpsBlock block, double probability, SmpsOutcome? parent)
    {
        open = block;
        block.Outcomes.Add(new(probability, parent));
        return block.Outcomes[^1];
    }

    private double ProbabilityAt(int field) =>
        line.Number(field) is >= 0 and <= 1 and double probability
            ? probability
            : throw line.Error(field, $"a probability lies between 0 and 1, and {line.Quoted(field)} does not");

    private void Set(MpsTarget target, int field)
    {
        blockOfTarget.TryAdd(target, open!);
        if (blockOfTarget[target] != open)
        {
            throw line.Error(field - 1, $"{program.NameOf(target)} has a law already");
        }

        if (!open!.Outcomes[^1].Values.TryAdd(target, line.Number(field)))
        {
            throw line.Error(field - 1, $"{program.NameOf(target)} has a second value in this outcome");
        }
    }

    /// <summary>The number that a value is for. The row, or the bounded column, stands just before it.</summary>
    private MpsTarget TargetAt(int valueField)
    {
        int field = valueField - 1;
        if (IsBound)
        {
            int bounded = program.ColumnAt(line, field);
            var part = line.Keyword(0) switch
            {
                "UP" => MpsPart.Upper,
                "LO" => MpsPart.Lower,
                _ => MpsPart.Fixed,
            };
            return isRecourse[bounded]
                ? new(part, -1, bounded)
                : throw line.Error(
                    field,
                    $"{line.Quoted(field)} is decided before the draw, so its bounds cannot be random"
                );
        }

        int row = program.RowAt(line, field);
        if (program.FindColumn(line[0]) is { } column)
        {
            return new(MpsPart.Coefficient, row, column);
        }

        if (line[0].SequenceEqual(program.FirstSets.GetValueOrDefault("RANGES")))
        {
            return new(MpsPart.Range, row, -1);
        }

        // Files often call the right side RHS here, whatever the core file calls it.
        bool isRightSide =
            line.Keyword(0).StartsWith("RHS", StringComparison.Ordinal)
            || !program.FirstSets.TryGetValue("RHS", out string? set)
            || line[0].SequenceEqual(set);
        return isRightSide ? new(MpsPart.RightSide, row, -1) : new(MpsPart.Coefficient, row, program.ColumnAt(line, 0));
    }
}
