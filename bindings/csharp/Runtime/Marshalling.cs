using System;
using System.Collections.Generic;
using System.Runtime.InteropServices;
using System.Text;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>Native memory for the arguments of one call.</summary>
    sealed unsafe class Scratch : IDisposable
    {
        readonly List<IntPtr> blocks = new List<IntPtr>();

        public void* Allocate(int count, int size)
        {
            blocks.Add(Marshal.AllocHGlobal(checked(Math.Max(count, 1) * size)));
            return (void*)blocks[blocks.Count - 1];
        }

        public byte* Copy(byte[] bytes)
        {
            var copy = (byte*)Allocate(bytes.Length + 1, 1);
            Marshal.Copy(bytes, 0, (IntPtr)copy, bytes.Length);
            copy[bytes.Length] = 0;
            return copy;
        }

        public SbvmText Text(string text)
        {
            if (text == null) return default(SbvmText);
            if (text.IndexOf('\0') >= 0) throw new ArgumentException("text cannot hold a NUL", nameof(text));
            return new SbvmText { Item1 = Copy(Encoding.UTF8.GetBytes(text)) };
        }

        public void Dispose()
        {
            blocks.ForEach(Marshal.FreeHGlobal);
            blocks.Clear();
        }
    }

    /// <summary>Copies what the library returns. Each `Take` also frees it.</summary>
    static unsafe class Results
    {
        public static string Read(byte* text)
        {
            if (text == null) return null;
            int length = 0;
            while (text[length] != 0) length++;
            return Encoding.UTF8.GetString(text, length);
        }

        public static string Read(SbvmText text) => Read(text.Item1);

        public static bool Is(SbvmText text, string name)
        {
            // Names are ASCII.
            for (int at = 0; at < name.Length; at++)
            {
                if (text.Item1[at] == 0 || text.Item1[at] != name[at]) return false;
            }
            return text.Item1[name.Length] == 0;
        }

        public static T[] Read<T>(UIntPtr count, Func<int, T> item)
        {
            var all = new T[checked((int)count)];
            for (int at = 0; at < all.Length; at++) all[at] = item(at);
            return all;
        }

        public static T Take<T>(void* result, T copy)
        {
            SbvmException.Check(Native.sbvm_free(result));
            return copy;
        }

        public static string Take(SbvmText text) => Take(text.Item1, Read(text));

        public static T[] Take<T>(void* items, UIntPtr count, Func<int, T> item) => Take(items, Read(count, item));

        public static Entity[] Take(ulong* entities, UIntPtr count) => Take(entities, count, at => new Entity(entities[at]));

        public static byte[] Take(byte* bytes, UIntPtr count)
        {
            var copy = new byte[checked((int)count)];
            if (bytes != null) Marshal.Copy((IntPtr)bytes, copy, 0, copy.Length);
            return Take(bytes, copy);
        }
    }

    static class Arrays
    {
        /// <summary>Stands for the whole of an array.</summary>
        public const int All = -1;

        /// <summary>How many items a call takes, which the array must have.</summary>
        public static UIntPtr Count(Array array, int count)
        {
            if (array == null) throw new ArgumentNullException(nameof(array));
            if (count < All || count > array.Length) throw new ArgumentOutOfRangeException(nameof(count));
            return (UIntPtr)(count == All ? array.Length : count);
        }

        public static UIntPtr Count(Array first, Array second, int count) => Count(second, (int)Count(first, count));

        public static int Index(int index, UIntPtr count)
        {
            if (index < 0 || index >= (int)count) throw new ArgumentOutOfRangeException(nameof(index));
            return index;
        }
    }

    /// <summary>Owns native memory that views point into.</summary>
    sealed class Lender
    {
        long version;

        /// <summary>Is not finalized while a view is left.</summary>
        public object Owner { get; set; }

        public Loan Lend() => new Loan(this, version);

        public void Recall() { version++; }

        public bool Stands(long lentAt) => version == lentAt;
    }

    /// <summary>Keeps a view from reading memory that is gone.</summary>
    struct Loan
    {
        readonly Lender lender;
        readonly long version;

        public Loan(Lender lender, long version)
        {
            this.lender = lender;
            this.version = version;
        }

        public void Check()
        {
            if (lender == null || !lender.Stands(version)) throw new InvalidOperationException("its tick or its callback is over");
        }
    }
}
