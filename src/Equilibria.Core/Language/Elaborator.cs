using System.Runtime.ExceptionServices;
using Equilibria.Data;
using Equilibria.Modeling;
using static System.FormattableString;

namespace Equilibria.Language;

/// <summary>
/// Builds a model from statements, through the same builder that C# callers use. Its other parts declare names.
/// </summary>
internal sealed partial class Elaborator
{
    private const int StackBytes = 256 << 20;

    private readonly ModelBuilder model;
    private readonly Scope scope = new();
    private readonly SourceText source;
    private readonly TableCache tables;
    private readonly SuppliedInputs inputs;
    private readonly SymbolTable symbols;
    private readonly Evaluator evaluator;
    private readonly EntryWalker walker;
    private readonly Laws laws;

    private Elaborator(SourceText source, TableCache tables, SuppliedInputs inputs)
    {
        this.source = source;
        this.tables = tables;
        this.inputs = inputs;
        model = new ModelBuilder(inputs.Kept.Count);
        symbols = new SymbolTable(source, scope, Declare);
        evaluator = new Evaluator(source, model, symbols, scope);
        walker = new EntryWalker(model, evaluator, scope);
        laws = new Laws(source);
    }

    /// <summary>
    /// Runs on a thread of its own, whose stack is deep enough for the stated limits whatever the caller's is.
    /// </summary>
    public static ModelBuilder Build(SourceText source, TableCache tables, SuppliedInputs inputs)
    {
        var elaborator = new Elaborator(source, tables, inputs);
        ExceptionDispatchInfo? failure = null;
        var cancellation = Cancellation.Current;
        var thread = new Thread(() => failure = elaborator.TryRun(cancellation), StackBytes) { IsBackground = true };
        thread.Start();
        thread.Join();
        failure?.Throw();
        return elaborator.model;
    }

    /// <summary>
    /// Returns what went wrong, if anything did. A mistake without a place gets that of what was being built.
    /// </summary>
    private ExceptionDispatchInfo? TryRun(CancellationToken cancellation)
    {
        using var _ = Cancellation.Watch(cancellation);
        var graph = model.Graph;
        graph.Places.Add(new Place(source, 0, 0));
        graph.Origin = 0;
        try
        {
            Run(new StatementParser(source).Statements());
            graph.Origin = Graph.None;
            return null;
        }
        catch (Exception error)
        {
            return ExceptionDispatchInfo.Capture(
                error is InputException { File: null } ? graph.ErrorAt(graph.Origin, error.Message) : error
            );
        }
    }

    private void Run(List<Statement> statements)
    {
        foreach (var statement in statements)
        {
            if (statement.Keyword.DeclaresName())
            {
                symbols.Register(statement);
            }
        }

        CheckOverrides();
        symbols.DeclareMembers();
        foreach (var symbol in symbols.All)
        {
            symbols.Declare(symbol);
        }

        // Indexed definitions go first and in order, so that a recursion over time finds each step before it already
        // built.
        ForceDefinitions(indexed: true);
        ForceDefinitions(indexed: false);
        foreach (var statement in statements)
        {
            if (statement.Keyword.DeclaresPlayers())
            {
                walker.Players(statement);
            }
            else if (!statement.Keyword.DeclaresName() || statement.Keyword == Keyword.Market)
            {
                walker.EachEntry(statement, (player, indices) => Apply(statement, player, indices));
            }
        }

        WarnOfIgnoredIds();
        ListParameters();
    }

    private void ForceDefinitions(bool indexed)
    {
        foreach (var symbol in symbols.All)
        {
            bool isIndexed = symbol.IndexCount > 0;
            if (symbol.Keyword is Keyword.Param or Keyword.Let && isIndexed == indexed)
            {
                foreach (var entry in symbol.Entries.All)
                {
                    evaluator.Force(entry);
                }
            }
        }
    }

    private void Apply(Statement statement, Player? player, Member[] indices)
    {
        Expr value = evaluator.Value(statement.Values[0]);
        Expr right = statement.Values.Count > 1 ? evaluator.Value(statement.Values[1]) : 0;
        evaluator.Mark(statement);
        switch (statement.Keyword)
        {
            case Keyword.Minimize:
                (player ?? model.Planner()).Minimize(value);
                break;
            case Keyword.Maximize:
                (player ?? model.Planner()).Maximize(value);
                break;
            case Keyword.Report:
                model.AddReport(Member.Key(statement.Name, indices), value);
                break;
            case Keyword.Map:
                model.AddMapEntry(Declared(statement, indices), value);
                break;
            case Keyword.Market:
                model.Clear(Declared(statement, indices), Related(statement, value, right));
                break;
            default:
                model.AddConstraint(ConstraintName(statement, indices), Related(statement, value, right), player);
                break;
        }
    }

    private static Relation Related(Statement statement, Expr left, Expr right) =>
        statement.Kind.Text switch
        {
            "<=" => left <= right,
            ">=" => left >= right,
            _ => left.EqualTo(right),
        };

    /// <summary>The variable or the price that a statement is about.</summary>
    private Expr Declared(Statement statement, Member[] indices)
    {
        var name = new NameSyntax(statement.Name, null, []) { Start = statement.Start, End = statement.End };
        return symbols.EntryOf(name, symbols.Resolve(name), indices).Value;
    }

    /// <summary>
    /// An unnamed constraint is named after its line. A player's constraint takes on those of the player's indices that
    /// it does not list.
    /// </summary>
    private string ConstraintName(Statement statement, Member[] indices)
    {
        if (statement.Name == "")
        {
            statement.Name = Invariant($"line{source.LineOf(statement.Start)}");
        }

        var inherited = new List<Member>();
        foreach (var binding in scope.Visible[..^indices.Length])
        {
            bool isListed = statement.Indices.Exists(clause =>
                clause.Source is NameSyntax { IsBare: true } own && own.Name == binding.Name
            );
            if (!isListed)
            {
                inherited.Add(binding.Value);
            }
        }

        return Member.Key(statement.Name, [.. inherited, .. indices]);
    }
}
