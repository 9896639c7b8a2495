using System;
using System.Collections;
using System.Collections.Generic;
using System.Linq;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>An enum's variant or another bare name, where a string would be text.</summary>
    public struct Symbol
    {
        public string Name { get; }

        public Symbol(string name) { Name = name; }

        public override string ToString() => Name;
    }

    /// <summary>A place. Its floats must be finite to be stored.</summary>
    public struct Point
    {
        readonly SbvmPoint it;

        public Point(float x, float y, float z = 0) { it = new SbvmPoint { x = x, y = y, z = z }; }

        internal Point(SbvmPoint it) { this.it = it; }

        public float X => it.x;
        public float Y => it.y;
        public float Z => it.z;

        internal SbvmValue Value => new SbvmValue { ty = (uint)SbvmType.Point, point = it };
    }

    /// <summary>A time, where a TimeSpan would be a duration.</summary>
    public struct TimeOfDay
    {
        public TimeSpan SinceMidnight { get; }

        public TimeOfDay(TimeSpan sinceMidnight) { SinceMidnight = sinceMidnight; }
    }

    /// <summary>Values of any type, as objects. Lists are arrays, and Storybook's objects are dictionaries.</summary>
    static unsafe class Values
    {
        const int MostDepth = 256;

        public static TimeSpan Span(long millis) => new TimeSpan(checked(millis * TimeSpan.TicksPerMillisecond));

        public static long Millis(TimeSpan span) => span.Ticks / TimeSpan.TicksPerMillisecond;

        public static object Read(SbvmValue* value)
        {
            switch ((SbvmType)value->ty)
            {
                case SbvmType.Bool: return value->integer != 0;
                case SbvmType.Int: return value->integer;
                case SbvmType.Float: return value->number;
                case SbvmType.Point: return new Point(value->point);
                case SbvmType.Time: return new TimeOfDay(Span(value->integer));
                case SbvmType.Duration: return Span(value->integer);
                case SbvmType.Text: return Results.Read(value->text);
                case SbvmType.Symbol: return new Symbol(Results.Read(value->text));
                case SbvmType.Entity: return new Entity(value->entity);
                case SbvmType.List: return Results.Read(value->count, at => Read(value->items + at));
                default: return ReadNamed(value->items, value->count);
            }
        }

        public static Dictionary<string, object> ReadNamed(SbvmValue* values, UIntPtr count)
        {
            var all = new Dictionary<string, object>();
            for (int at = 0; at < (int)count; at++) all[Results.Read(values[at].name)] = Read(values + at);
            return all;
        }

        /// <summary>A value as the type of a field.</summary>
        public static T As<T>(object value)
        {
            if (typeof(T) == typeof(string) && value is Symbol) value = value.ToString();
            if (typeof(T) == typeof(Entity[]) && value is object[]) value = ((object[])value).OfType<Entity>().ToArray();
            if (value is T) return (T)value;
            throw new SbvmException(ErrorKind.WrongType, $"the value is a {value.GetType().Name}, not a {typeof(T).Name}");
        }

        public static SbvmValue Of(bool truth) => Integer(SbvmType.Bool, truth ? 1 : 0);
        public static SbvmValue Of(long number) => Integer(SbvmType.Int, number);
        public static SbvmValue Of(double number) => new SbvmValue { ty = (uint)SbvmType.Float, number = number };
        public static SbvmValue Of(Entity entity) => new SbvmValue { ty = (uint)SbvmType.Entity, entity = entity.Bits };

        static SbvmValue Integer(SbvmType type, long number) => new SbvmValue { ty = (uint)type, integer = number };

        public static SbvmValue Write(Scratch scratch, object value, int depth = 0)
        {
            if (depth > MostDepth) throw new SbvmException(ErrorKind.Limit, "the value nests too deeply, or holds itself");
            if (value is bool) return Of((bool)value);
            if (value is int || value is long) return Of(Convert.ToInt64(value, null));
            if (value is float || value is double) return Of(Convert.ToDouble(value, null));
            if (value is Entity) return Of((Entity)value);
            if (value is Point) return ((Point)value).Value;
            if (value is TimeSpan) return Integer(SbvmType.Duration, Millis((TimeSpan)value));
            if (value is TimeOfDay) return Integer(SbvmType.Time, Millis(((TimeOfDay)value).SinceMidnight));
            if (value is string || value is Symbol)
            {
                var type = value is string ? SbvmType.Text : SbvmType.Symbol;
                return new SbvmValue { ty = (uint)type, text = scratch.Text(value.ToString()) };
            }
            var members = value as IReadOnlyDictionary<string, object>;
            if (members != null) return WriteNamed(scratch, members, depth + 1);
            var list = value as IList;
            if (list == null) throw new SbvmException(ErrorKind.WrongType, $"Storybook has no {value?.GetType().Name ?? "null"}");
            var items = (SbvmValue*)scratch.Allocate(list.Count, sizeof(SbvmValue));
            for (int at = 0; at < list.Count; at++) items[at] = Write(scratch, list[at], depth + 1);
            return new SbvmValue { ty = (uint)SbvmType.List, items = items, count = (UIntPtr)list.Count };
        }

        public static SbvmValue WriteNamed(Scratch scratch, IReadOnlyDictionary<string, object> members, int depth = 0)
        {
            var pairs = members?.ToArray() ?? Array.Empty<KeyValuePair<string, object>>();
            var items = (SbvmValue*)scratch.Allocate(pairs.Length, sizeof(SbvmValue));
            for (int at = 0; at < pairs.Length; at++)
            {
                items[at] = Write(scratch, pairs[at].Value, depth);
                items[at].name = scratch.Text(pairs[at].Key);
            }
            return new SbvmValue { ty = (uint)SbvmType.Object, items = items, count = (UIntPtr)pairs.Length };
        }

        public static SbvmValue Require(SbvmValue value, SbvmType type)
        {
            if (value.ty == (uint)type) return value;
            throw new SbvmException(ErrorKind.WrongType, $"the value has the type {(SbvmType)value.ty}, not {type}");
        }
    }
}
