using System.Text.Json;
using System.Text.Json.Serialization;
using Equilibria.Learning.Files;
using Equilibria.Requests;
using Microsoft.AspNetCore.OpenApi;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.OpenApi;

namespace Equilibria.Worker.Http;

/// <summary>
/// What the OpenAPI document needs, beyond what the routes say, for a client to be generated from it.
/// </summary>
internal static class ApiDocument
{
    public const string Submit = "submitJob";

    private const string JsonType = "application/json";

    private static readonly (string Kind, string Schema, Type Arguments)[] Kinds =
    [
        ("solve", "SolveJob", typeof(SolveRequest)),
        ("fit", "FitJob", typeof(FitRequest)),
        ("train", "TrainJob", typeof(TrainRequest)),
        ("study", "StudyJob", typeof(StudyRequest)),
    ];

    private static readonly Dictionary<string, OpenApiSecurityScheme> Keys = new()
    {
        ["bearer"] = new() { Type = SecuritySchemeType.Http, Scheme = "bearer" },
        ["header"] = new()
        {
            Type = SecuritySchemeType.ApiKey,
            In = ParameterLocation.Header,
            Name = "X-Api-Key",
        },
    };

    public static void AddTo(IServiceCollection services)
    {
        // Schemas are made from the host's options, so those must spell names as the routes do.
        services.ConfigureHttpJsonOptions(json =>
        {
            json.SerializerOptions.PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower;
            json.SerializerOptions.NumberHandling = JsonNumberHandling.Strict;
        });
        services.AddOpenApi(options =>
            options.AddOperationTransformer(NameAsync).AddDocumentTransformer(CompleteAsync)
        );
    }

    private static Task NameAsync(
        OpenApiOperation operation,
        OpenApiOperationTransformerContext context,
        CancellationToken _
    )
    {
        var metadata = context.Description.ActionDescriptor.EndpointMetadata;
        operation.OperationId = metadata.OfType<Operation>().FirstOrDefault()?.Name;
        return Task.CompletedTask;
    }

    private static async Task CompleteAsync(
        OpenApiDocument document,
        OpenApiDocumentTransformerContext context,
        CancellationToken cancellation
    )
    {
        document.Info = new() { Title = "Equilibria worker", Version = "1" };
        document.Security = [];
        foreach (var (name, scheme) in Keys)
        {
            scheme.Description = "The worker's Equilibria__ApiKey, if it has one.";
            document.AddComponent<IOpenApiSecurityScheme>(name, scheme);
            document.Security.Add(new() { [new(name, document)] = [] });
        }

        var mapping = new Dictionary<string, OpenApiSchemaReference>();
        foreach (var (kind, name, type) in Kinds)
        {
            document.AddComponent<IOpenApiSchema>(
                type.Name,
                await context.GetOrCreateSchemaAsync(type, null, cancellation)
            );
            document.AddComponent<IOpenApiSchema>(name, Job(kind, new OpenApiSchemaReference(type.Name, document)));
            mapping[kind] = new(name, document);
        }

        var submit = document
            .Paths.Values.SelectMany(path => path.Operations!.Values)
            .Single(operation => operation.OperationId == Submit);
        submit.RequestBody!.Content![JsonType].Schema = new OpenApiSchema
        {
            OneOf = [.. mapping.Values],
            Discriminator = new() { PropertyName = "kind", Mapping = mapping },
        };
    }

    private static OpenApiSchema Job(string kind, IOpenApiSchema arguments) =>
        new()
        {
            Type = JsonSchemaType.Object,
            Required = new HashSet<string> { "kind", "arguments" },
            Properties = new Dictionary<string, IOpenApiSchema>
            {
                ["kind"] = new OpenApiSchema { Type = JsonSchemaType.String, Enum = [kind] },
                ["arguments"] = arguments,
                ["files"] = new OpenApiSchema
                {
                    Type = JsonSchemaType.Object,
                    Description = "The content of every file that the job reads, by its name.",
                    AdditionalProperties = new OpenApiSchema { Type = JsonSchemaType.String, Format = "byte" },
                },
            },
        };

    /// <summary>
    /// A route's name in the document. An endpoint's own name would have to be unique in a user's host.
    /// </summary>
    internal sealed record Operation(string Name);
}
