using System.Runtime.ExceptionServices;
using Equilibria.Data;
using static System.FormattableString;

namespace Equilibria.Modeling.Language;

/// <summary>
/// Builds a <see cref="Model"/> from statements, through the same builder that C# callers use. A name is declared when
/// first used, so order is free.
/// </summary>
internal sealed class Elaborator
{
    private const int StackBytes = 256 << 20;

    private static readonly string[] Laws =
    [
        "normal",
        "uniform",
        "lognormal",
        "exponential",
        "gamma",
        "beta",
        "triangular",
        "bernoulli",
        "poisson",
        "rows",
    ];
    private readonly Model model = new();
    private readonly Dictionary<string, Symbol> symbols = [];
    private readonly Dictionary<Statement, List<Player>> players = [];
    private readonly Dictionary<string, Distribution> laws = [];
    private readonly SourceText source;
    private readonly FileSource files;
    private readonly IReadOnlyDictionary<string, double>? overrides;
    private readonly Evaluator evaluator;

    private Elaborator(SourceText source, FileSource files, IReadOnlyDictionary<string, double>? overrides)
    {
        (this.source, this.files, this.overrides) = (source, files, overrides);
        evaluator = new Evaluator(source, model.Graph, symbols, Declare);
    }

    /// <summary>
    /// Runs on a thread of its own, whose stack is deep enough for the stated limits whatever the caller's is.
    /// </summary>
    public static Model Build(SourceText source, FileSource files, IReadOnlyDictionary<string, double>? overrides)
    {
        var elaborator = new Elaborator(source, files, overrides);
        var graph = elaborator.model.Graph;
        ExceptionDispatchInfo? failure = null;
        var thread = new Thread(Work, StackBytes) { IsBackground = true };
        thread.Start();
        thread.Join();
        failure?.Throw();
        graph.Origin = -1;
        return elaborator.model;

        void Work()
        {
            try
            {
                graph.Places.Add(new Place(source, 0, 0));
                graph.Origin = 0;
                elaborator.Run(new StatementParser(source).Statements());
            }
            catch (Exception error)
            {
                failure = ExceptionDispatchInfo.Capture(
                    error is InputException { File: null } ? Place.Error(graph, graph.Origin, error.Message) : error
                );
            }
        }
    }

    private void Run(List<Statement> statements)
    {
        foreach (var statement in statements)
        {
            Register(statement);
        }

        foreach (string name in overrides?.Keys ?? [])
        {
            if (symbols.GetValueOrDefault(name) is { Keyword: "param", Declarations: [{ Indices: [] }] })
            {
                continue;
            }

            var scalars = symbols
                .Values.Where(symbol => symbol is { Keyword: "param", Declarations: [{ Indices: [] }] })
                .Select(symbol => symbol.Name)
                .ToList();
            throw new InputException(
                source.Path,
                $"there is no scalar param '{name}' to set (it has {(scalars.Count == 0 ? "none" : Spelling.List(scalars))}){Spelling.Suggest(name, scalars)}"
            );
        }

        foreach (var symbol in symbols.Values)
        {
            if (symbol.Keyword is "set" or "table")
            {
                evaluator.Declare(symbol);
            }
        }

        foreach (var symbol in symbols.Values)
        {
            evaluator.Declare(symbol);
        }

        // Indexed definitions go first and in order, so that a recursion over time finds each step before it already
        // built.
        foreach (bool indexed in (bool[])[true, false])
        {
            foreach (var symbol in symbols.Values)
            {
                if (symbol.Keyword is "param" or "let" && symbol.Declarations[0].Indices.Count > 0 == indexed)
                {
                    foreach (var entry in symbol.Entries.All)
                    {
                        evaluator.Force(entry);
                    }
                }
            }
        }

        foreach (var statement in statements)
        {
            if (statement.Keyword == "player")
            {
                Players(statement);
            }
            else if (statement.Keyword is "minimize" or "maximize" or "constraint" or "map" or "report")
            {
                EachEntry(statement, (player, indices) => Apply(statement, player, indices));
            }
        }
    }

    private void Register(Statement statement)
    {
        if (statement.Keyword is not ("set" or "table" or "param" or "random" or "let" or "var"))
        {
            return;
        }

        if (!symbols.TryGetValue(statement.Name, out var symbol))
        {
            symbols[statement.Name] = new Symbol(statement);
        }
        else if (
            symbol.Keyword == statement.Keyword
            && statement.Indices.Count > 0
            && statement.Indices.Count == symbol.Declarations[0].Indices.Count
        )
        {
            symbol.Declarations.Add(statement);
        }
        else
        {
            throw evaluator.Error(
                statement,
                Invariant(
                    $"'{statement.Name}' is already declared on line {new Place(source, symbol.Declarations[0].Start, 0).Line}"
                )
            );
        }
    }

    private List<Player> Players(Statement statement)
    {
        if (players.TryGetValue(statement, out var known))
        {
            return known;
        }

        var made = new List<Player>();
        EachEntry(statement, (_, indices) => made.Add(model.Player(Member.Key(statement.Name, indices))));
        return players[statement] = made;
    }

    /// <summary>
    /// Calls the action for each entry of a statement, and for each player that the statement is indented under.
    /// </summary>
    private void EachEntry(Statement statement, Action<Player?, Member[]> action)
    {
        var owners = statement.Player is null ? null : Players(statement.Player);
        var indices = new Member[statement.Indices.Count];
        int owner = -1;
        Action entry = () =>
        {
            var own = evaluator.Scope.Visible[^indices.Length..];
            for (int k = 0; k < indices.Length; k++)
            {
                indices[k] = own[k].Value;
            }

            evaluator.Mark(statement);
            action(owners?[owner], indices);
        };
        evaluator.Each(statement.Player?.Indices ?? [], 1, Limits.Entries, () =>
        {
            owner++;
            evaluator.Each(statement.Indices, owners?.Count ?? 1, Limits.Entries, entry);
        });
    }

    private void Declare(Symbol symbol)
    {
        foreach (var statement in symbol.Declarations)
        {
            if (statement.Keyword == "set")
            {
                symbol.Set = Members(statement);
            }
            else if (statement.Keyword == "table")
            {
                DeclareTable(symbol, statement.File!);
            }
            else if (statement.Keyword == "param" && (statement.File is not null || statement.Values.Count > 1))
            {
                DeclareListed(symbol, statement);
            }
            else
            {
                var table = statement.File is null
                    ? null
                    : Read(statement.File, path => ScenarioTable.Of(Table.Load(files, path, Header.Required)));
                EachEntry(statement, (player, indices) => Add(
                        symbol,
                        statement,
                        indices,
                        statement.Keyword switch
                        {
                            "var" => new Entry { Value = Variable(statement, player, indices) },
                            "random" when table is not null => new Entry
                            {
                                Row = model.Rows(table, statement.Weight?.Value),
                            },
                            "random" => new Entry { Value = model.Random(Law(statement)) },
                            "param"
                                when overrides is not null && overrides.TryGetValue(statement.Name, out double value) =>
                                new Entry { Value = value },
                            _ => new Entry { Definition = statement, Bindings = evaluator.Scope.Visible.ToArray() },
                        }
                    ));
            }
        }
    }

    private void Add(Symbol symbol, Statement statement, Member[] indices, Entry entry)
    {
        if (!symbol.Entries.Add(indices, entry))
        {
            throw evaluator.Error(statement, $"{Member.Key(statement.Name, indices)} is declared twice");
        }
    }

    private Expr Variable(Statement statement, Player? player, Member[] indices)
    {
        double lower = statement.Lower is null
            ? double.NegativeInfinity
            : evaluator.Constant(statement.Lower, "a bound");
        double upper = statement.Upper is null
            ? double.PositiveInfinity
            : evaluator.Constant(statement.Upper, "a bound");
        double? start = statement.StartValue is null ? null : evaluator.Constant(statement.StartValue, "a start");
        evaluator.Mark(statement);
        return model.AddVariable(Member.Key(statement.Name, indices), lower, upper, start, player?.Index ?? -1);
    }

    private IndexSet Members(Statement statement)
    {
        if (
            statement.Values is [var only]
            && (only as NameSyntax)?.Name != statement.Name
            && evaluator.Set(only) is { } whole
        )
        {
            return whole;
        }

        var set = new IndexSet();
        foreach (var item in statement.Values)
        {
            var part = item is RangeSyntax ? evaluator.Set(item) : null;
            for (int k = 0; k < (part?.Count ?? 1); k++)
            {
                var member = part?[k]
                    ?? (item is NameSyntax { IsBare: true } name ? new Member(0, name.Name) : evaluator.Index(item));
                if (!set.Add(member))
                {
                    throw evaluator.Error(item, $"{member} is in this set twice");
                }

                if (set.Count > Limits.Entries)
                {
                    throw evaluator.Error(
                        item,
                        Invariant($"this set has more than the limit of {Limits.Entries:N0} members")
                    );
                }

                if (member.Label is not null)
                {
                    evaluator.Labels.Add(member.Label);
                }
            }
        }

        return set;
    }

    private void DeclareTable(Symbol symbol, TextSyntax file)
    {
        var table = symbol.Table = Read(file, path => Table.Load(files, path, Header.Required));
        bool labelled = !table.IsNumeric(0);
        symbol.Set = labelled ? new IndexSet() : new IndexSet(1, table.Rows);
        for (int row = 0; labelled && row < table.Rows; row++)
        {
            string label = table.Text(row, 0).ToString();
            if (label == "" || !symbol.Set.Add(new(0, label)))
            {
                throw table.Error(
                    row,
                    0,
                    label == ""
                        ? "this row has no label"
                        : $"the label '{label}' is used twice, but the first column must tell the rows apart"
                );
            }

            evaluator.Labels.Add(label);
        }
    }

    private void DeclareListed(Symbol symbol, Statement statement)
    {
        var keys = new List<Member[]>();
        EachEntry(statement, (_, indices) => keys.Add([.. indices]));
        var grid = statement.File is null
            ? null
            : Read(statement.File, path => Grid.From(Table.Load(files, path, Header.Optional), allowInfinity: true));
        int given = grid?.Values.Length ?? statement.Values.Count;
        if (given != keys.Count)
        {
            throw evaluator.Error(
                statement,
                Invariant(
                    $"'{statement.Name}' has {keys.Count} {(keys.Count == 1 ? "entry" : "entries")}, but {given} values are given{(grid is null ? "" : $" in {statement.File!.Value}")}"
                )
            );
        }

        evaluator.Mark(statement);
        double[] values = grid is null
            ? [.. statement.Values.ConvertAll(value => evaluator.Constant(value, "a param"))]
            : GridLayout.Arrange(grid, keys, statement.File!.Value);
        for (int k = 0; k < keys.Count; k++)
        {
            Add(
                symbol,
                statement,
                keys[k],
                new Entry
                {
                    Value =
                        keys[k].Length == 0 && overrides is not null
                            ? overrides.GetValueOrDefault(statement.Name, values[k])
                            : values[k],
                }
            );
        }
    }

    /// <summary>A file that cannot be opened is a mistake at the place that names it.</summary>
    private T Read<T>(TextSyntax file, Func<string, T> read)
    {
        try
        {
            return read(files.Resolve(source.Path, file.Value));
        }
        catch (InputException error) when (error.Line == 0)
        {
            throw evaluator.Error(file, error.Message);
        }
    }

    private Distribution Law(Statement statement)
    {
        string name = statement.Kind.Text;
        double[] p = new double[statement.Values.Count];
        for (int k = 0; k < p.Length; k++)
        {
            p[k] = evaluator.Constant(statement.Values[k], "a distribution's parameter");
        }

        evaluator.Mark(statement);

        // Equal laws share one table of quantiles.
        string? key = name is "gamma" or "beta" or "poisson" ? Invariant($"{name} {p[0]} {p[^1]}") : null;
        if (key is not null && laws.TryGetValue(key, out var known))
        {
            return known;
        }

        var law = (name, p.Length) switch
        {
            ("normal", 2) => Distribution.Normal(p[0], p[1]),
            ("uniform", 2) => Distribution.Uniform(p[0], p[1]),
            ("lognormal", 2) => Distribution.LogNormal(p[0], p[1]),
            ("exponential", 1) => Distribution.Exponential(p[0]),
            ("gamma", 2) => Distribution.Gamma(p[0], p[1]),
            ("beta", 2) => Distribution.Beta(p[0], p[1]),
            ("triangular", 3) => Distribution.Triangular(p[0], p[1], p[2]),
            ("bernoulli", 1) => Distribution.Bernoulli(p[0]),
            ("poisson", 1) => Distribution.Poisson(p[0]),
            _ => throw new Place(source, statement.Kind.Start, statement.Kind.End).Error(
                Array.IndexOf(Laws, name) < 0
                    ? $"there is no distribution '{name}' (there are {Spelling.List(Laws)}){Spelling.Suggest(name, Laws)}"
                    : $"{name} takes {name switch { "triangular" => "three parameters", "exponential" or "bernoulli" or "poisson" => "one parameter", _ => "two parameters" }}"
            ),
        };
        return key is null ? law : laws[key] = law;
    }

    private void Apply(Statement statement, Player? player, Member[] indices)
    {
        Expr value = evaluator.Value(statement.Values[0]),
            right = statement.Values.Count > 1 ? evaluator.Value(statement.Values[1]) : 0;
        evaluator.Mark(statement);
        switch (statement.Keyword)
        {
            case "minimize" when player is null:
                model.Minimize(value);
                break;
            case "maximize" when player is null:
                model.Maximize(value);
                break;
            case "minimize":
                player.Minimize(value);
                break;
            case "maximize":
                player.Maximize(value);
                break;
            case "report":
                model.Report(Member.Key(statement.Name, indices), value);
                break;
            case "map":
                var name = new NameSyntax(statement.Name, null, []) { Start = statement.Start, End = statement.End };
                model.Map(evaluator.Find(name, evaluator.Resolve(name), indices).Value, value);
                break;
            default:
                model.AddConstraint(
                    ConstraintName(statement, indices),
                    statement.Kind.Text switch
                    {
                        "<=" => value <= right,
                        ">=" => value >= right,
                        _ => value.EqualTo(right),
                    },
                    player?.Index ?? -1
                );
                break;
        }
    }

    /// <summary>
    /// An unnamed constraint is named after its line. A player's constraint takes on those of the player's indices that
    /// it does not list.
    /// </summary>
    private string ConstraintName(Statement statement, Member[] indices)
    {
        if (statement.Name == "")
        {
            statement.Name = Invariant($"line{new Place(source, statement.Start, 0).Line}");
        }

        var key = new List<Member>();
        foreach (var binding in evaluator.Scope.Visible[..^indices.Length])
        {
            if (
                !statement.Indices.Exists(clause =>
                    clause.Source is NameSyntax { IsBare: true } own && own.Name == binding.Name
                )
            )
            {
                key.Add(binding.Value);
            }
        }

        return Member.Key(statement.Name, [.. key, .. indices]);
    }
}
